import { Controller, Delete, Get, HttpCode, Param, ParseIntPipe, Put, Query } from '@nestjs/common';
import {
  DtoBody,
  DtoResponse,
  LoadSignal,
  PartialLoad,
  ResumeAfter,
  SortQuery,
  withTotal,
  type Sort,
  type SourceWithTotal,
} from 'nestjs-dtokit';
import { ShipCallInput } from '../timetable/ship-call-input.js';
import { ShipCallDetails, ShipCallForList, ShipCallInfo } from '../timetable/views.js';
import { ShipCallFilter } from './ship-call-filter.js';
import { ShipCallsService } from './ship-calls.service.js';

/** Reads `?sort=-vessel`. Each public name stands for a path, which may lead through relations. */
const CallOrder = SortQuery(
  {
    arrival: 'arrival',
    departure: 'departure',
    port: 'port.name',
    vessel: 'route.vessel.name',
    line: 'route.line.name',
    voyage: 'voyage',
  },
  { default: 'arrival' },
);

@Controller('ship-calls')
export class ShipCallsController {
  constructor(private readonly calls: ShipCallsService) {}

  /** In chunks. With a relay, another instance continues after `last` if this one dies. */
  @Get()
  @PartialLoad(ShipCallForList)
  list(
    @Query() filter: ShipCallFilter,
    @CallOrder orderBy: Sort,
    @LoadSignal() signal: AbortSignal,
    @ResumeAfter() last?: ShipCallForList,
  ): SourceWithTotal<AsyncIterable<ShipCallForList>> {
    return withTotal(this.calls.list(filter, orderBy, last), this.calls.count(filter, signal));
  }

  /** The same list in one response, for comparison. */
  @Get('all')
  @DtoResponse([ShipCallForList])
  all(@Query() filter: ShipCallFilter, @CallOrder orderBy: Sort): AsyncIterable<ShipCallForList> {
    return this.calls.list(filter, orderBy);
  }

  /** The slow column. A client fills it into the rows that it has, by key. */
  @Get('info')
  @PartialLoad(ShipCallInfo, { timeout: 250 })
  info(
    @Query() filter: ShipCallFilter,
    @CallOrder orderBy: Sort,
    @LoadSignal() signal: AbortSignal,
  ): SourceWithTotal<AsyncIterable<ShipCallInfo>> {
    return withTotal(this.calls.info(filter, orderBy, signal), this.calls.count(filter, signal));
  }

  @Get(':lineId/:shipCallId')
  @DtoResponse(ShipCallDetails)
  details(
    @Param('lineId') lineId: string,
    @Param('shipCallId', ParseIntPipe) shipCallId: number,
  ): Promise<ShipCallDetails> {
    return this.calls.details({ lineId, shipCallId });
  }

  /** The mode 'create' reads a whole body with no key. The answer is the call's row of the list. */
  @Put(':lineId/:shipCallId')
  @DtoResponse(ShipCallForList, { onNull: 'notFound' })
  update(
    @Param('lineId') lineId: string,
    @Param('shipCallId', ParseIntPipe) shipCallId: number,
    @DtoBody(ShipCallInput, { mode: 'create', transform: true }) input: ShipCallInput,
  ): Promise<ShipCallForList | null> {
    return this.calls.update({ lineId, shipCallId }, input);
  }

  @Delete(':lineId/:shipCallId')
  @HttpCode(204)
  remove(
    @Param('lineId') lineId: string,
    @Param('shipCallId', ParseIntPipe) shipCallId: number,
  ): Promise<void> {
    return this.calls.remove({ lineId, shipCallId });
  }
}
