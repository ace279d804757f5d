import { createClient, type Client, type ShipCallDetailsKey, type ShipCallForList } from './api.js';

/** The filter and the order, as the list routes take them. */
export type Query = NonNullable<Parameters<Client['shipCalls']['all']>[0]>['query'] & object;

/** The size of all response bodies so far. */
export const traffic = { bytes: 0 };

export const api = createClient({
  // Someone is watching, so give up after about six seconds.
  retries: 5,
  fetch: async (url, init) => {
    const response = await fetch(url, init);
    traffic.bytes += Number(response.headers.get('content-length'));
    return response;
  },
});

/** The rows of the table. Loads and writes go into this list, and the table follows it. */
export const list = api.createList('ShipCallForList');

export function rowOf({ lineId, shipCallId }: ShipCallDetailsKey): ShipCallForList | undefined {
  const { rows } = list.getSnapshot();
  return rows.find((row) => row.lineId === lineId && row.shipCallId === shipCallId);
}
