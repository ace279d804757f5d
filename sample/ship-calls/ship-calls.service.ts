import { Injectable, NotFoundException } from '@nestjs/common';
import { DtoBuilder, OmitView, type Sort } from 'nestjs-dtokit';
import { fromTypeOrm, type OrmSource } from 'nestjs-dtokit/orm';
import { setTimeout as delay } from 'node:timers/promises';
import { DataSource, type Repository } from 'typeorm';
import { ShipCall } from '../timetable/domain.js';
import type { ShipCallInput } from '../timetable/ship-call-input.js';
import { ShipCallDetails, ShipCallForList, ShipCallInfo } from '../timetable/views.js';
import { whereOf, type ShipCallFilter } from './ship-call-filter.js';

type ShipCallKey = Pick<ShipCall, 'lineId' | 'shipCallId'>;

const NO_SUCH_CALL = 'There is no such ship call.';

/** A source selects what its view names, so this one leaves the slow column for later. */
const WithoutInfo = OmitView(ShipCallForList, ['additionalInfo']);

@Injectable()
export class ShipCallsService {
  private readonly calls: Repository<ShipCall>;

  constructor(
    private readonly builder: DtoBuilder,
    db: DataSource,
  ) {
    this.calls = db.getRepository(ShipCall);
  }

  list(filter: ShipCallFilter, orderBy: Sort, after?: ShipCallForList): OrmSource<ShipCallForList> {
    return fromTypeOrm(this.builder, WithoutInfo, this.calls, {
      where: whereOf(filter),
      orderBy,
      after,
      // SQLite blocks the process during a query. So keep batches small, and pause before each one
      // to let the rows so far go out. Other databases need neither option.
      pageSize: 500,
      around: (read) => delay(1).then(() => read()),
    });
  }

  async *info(
    filter: ShipCallFilter,
    orderBy: Sort,
    signal: AbortSignal,
  ): AsyncGenerator<ShipCallInfo> {
    const query = { where: whereOf(filter), orderBy };
    let count = 0;
    for await (const call of fromTypeOrm(this.builder, ShipCallInfo, this.calls, query)) {
      // The pause stands for a call to a slow service.
      if (count++ % 500 === 0) await delay(80, undefined, { signal });
      yield call;
    }
  }

  async count(filter: ShipCallFilter, signal: AbortSignal): Promise<number> {
    // Counting the matches blocks the process for a while, so let the first rows go out before it.
    if (filter.search) await delay(250, undefined, { signal });
    return fromTypeOrm(this.builder, ShipCallInfo, this.calls, { where: whereOf(filter) }).count();
  }

  /**
   * For a query of your own, the builder fills a view from flat rows. Each alias is a path in the
   * view, so the column route_vessel_name fills /route/vessel/name.
   */
  async details(key: ShipCallKey): Promise<ShipCallDetails> {
    const rows = await this.calls
      .createQueryBuilder('shipCall')
      .innerJoinAndSelect('shipCall.port', 'port')
      .innerJoinAndSelect('shipCall.route', 'route')
      .innerJoinAndSelect('route.line', 'route_line')
      .innerJoinAndSelect('route.vessel', 'route_vessel')
      .innerJoinAndSelect('route_vessel.port', 'route_vessel_port')
      .leftJoinAndSelect('shipCall.prevCall', 'prevCall')
      .where(key)
      .getRawMany();
    for await (const call of this.builder.fromRows(ShipCallDetails, rows)) return call;
    throw new NotFoundException(NO_SUCH_CALL);
  }

  async update(key: ShipCallKey, input: ShipCallInput): Promise<ShipCallForList | null> {
    // A body with no departure clears it, since the stored one might be before the new arrival.
    await this.calls.update(key, { ...input, departure: input.departure ?? null });
    return fromTypeOrm(this.builder, ShipCallForList, this.calls, { where: key }).first();
  }

  remove(key: ShipCallKey): Promise<void> {
    return this.calls.manager.transaction(async (manager) => {
      const call = await manager.findOneBy(ShipCall, key);
      if (!call) throw new NotFoundException(NO_SUCH_CALL);
      // The vessel's next call now follows the one before this.
      const next = { lineId: call.lineId, prevCallId: call.shipCallId };
      await manager.update(ShipCall, next, { prevCallId: call.prevCallId });
      await manager.delete(ShipCall, key);
    });
  }
}
