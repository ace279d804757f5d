import type { Load } from 'nestjs-dtokit/client';
import {
  createClient,
  type ShipCallDetails,
  type ShipCallDetailsKey,
  type ShipCallForList,
} from './api.js';

export type Query = { search: string };

/** Told how many rows have come, and of how many if the server has said. */
export type OnProgress = (count: number, total?: number) => void;

/** Reports a load's progress until it ends. */
async function follow(load: Load<unknown>, onProgress: OnProgress): Promise<void> {
  load.subscribe(() => {
    const { state, count, total } = load.getSnapshot();
    if (state === 'Partial') onProgress(count, total);
  });
  await load.done;
}

/** The page's data: one list, which every request fills in place. */
export class TimetableApi {
  readonly rows: ShipCallForList[] = [];
  /** The size of all response bodies so far. */
  bytes = 0;

  private readonly client = createClient({
    // Someone is watching, so say soon that the server is away.
    retries: 3,
    fetch: async (url, init) => {
      const response = await fetch(url, init);
      this.bytes += Number(response.headers.get('content-length'));
      return response;
    },
  });

  loadInChunks(query: Query, signal: AbortSignal, onProgress: OnProgress): Promise<void> {
    const load = this.client.shipCalls.list({ query, target: this.rows, mode: 'rewrite', signal });
    return follow(load, onProgress);
  }

  async loadAtOnce(query: Query, signal: AbortSignal, onProgress: OnProgress): Promise<void> {
    const calls = await this.client.shipCalls.all({ query, signal });
    this.rows.length = 0;
    for (const call of calls) this.rows.push(call);
    onProgress(calls.length);
  }

  loadInfo(query: Query, signal: AbortSignal, onProgress: OnProgress): Promise<void> {
    const load = this.client.shipCalls.info({ query, target: this.rows, mode: 'update', signal });
    return follow(load, onProgress);
  }

  loadDetails(params: ShipCallDetailsKey, signal: AbortSignal): Promise<ShipCallDetails> {
    return this.client.shipCalls.details({ params, signal });
  }

  rowOf({ lineId, shipCallId }: ShipCallDetailsKey): ShipCallForList | undefined {
    return this.rows.find((row) => row.lineId === lineId && row.shipCallId === shipCallId);
  }
}
