import { Controller, Get, Param, ParseIntPipe, Query } from '@nestjs/common';
import {
  DtoResponse,
  LoadSignal,
  PartialLoad,
  ResumeAfter,
  withTotal,
  type SourceWithTotal,
} from 'nestjs-dtokit';
import { ShipCallDetails, ShipCallForList, ShipCallInfo } from '../timetable/views.js';
import { ShipCallFilter } from './ship-call-filter.js';
import { ShipCallsService } from './ship-calls.service.js';

@Controller('ship-calls')
export class ShipCallsController {
  constructor(private readonly calls: ShipCallsService) {}

  /**
   * The list in chunks. The first is small, so that it comes at once, and later ones grow. With a
   * relay, another instance continues after `last` if this one dies.
   */
  @Get()
  @PartialLoad(ShipCallForList, { paging: 100, maxPaging: 20_000 })
  list(
    @Query() filter: ShipCallFilter,
    @LoadSignal() signal: AbortSignal,
    @ResumeAfter() last?: ShipCallForList,
  ): SourceWithTotal<AsyncIterable<ShipCallForList>> {
    return withTotal(this.calls.list(filter, last), this.calls.count(filter, signal));
  }

  /** The same list in one response, for comparison. */
  @Get('all')
  @DtoResponse([ShipCallForList])
  all(@Query() filter: ShipCallFilter): AsyncIterable<ShipCallForList> {
    return this.calls.list(filter);
  }

  /** The slow column. A client fills it into the rows that it has, by key. */
  @Get('info')
  @PartialLoad(ShipCallInfo, { timeout: 250 })
  info(
    @Query() filter: ShipCallFilter,
    @LoadSignal() signal: AbortSignal,
  ): SourceWithTotal<AsyncIterable<ShipCallInfo>> {
    return withTotal(this.calls.info(filter, signal), this.calls.count(filter, signal));
  }

  @Get(':lineId/:shipCallId')
  @DtoResponse(ShipCallDetails)
  details(
    @Param('lineId') lineId: string,
    @Param('shipCallId', ParseIntPipe) shipCallId: number,
  ): Promise<ShipCallDetails> {
    return this.calls.details({ lineId, shipCallId });
  }
}
