import { expect } from 'expect';
import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import type { Case, Suite } from '../suite.js';
import { BOTH_WAYS } from './rules.js';

/** A loopback proxy for the database. `beforeNextRead` gets the socket of the next query for items. */
async function startDatabaseProxy(url: string) {
  const address = new URL(url);
  const port = Number(address.port);
  const proxy = {
    url,
    beforeNextRead: undefined as (socket: Socket) => unknown,
    close: () => server.close(),
  };
  const server = createServer((client) => {
    const database = connect(port, '127.0.0.1').setNoDelay();
    for (const [one, other] of [
      [client.setNoDelay(), database],
      [database, client],
    ]) {
      one.on('error', () => {}).on('close', () => other.end());
    }
    database.pipe(client);
    client.on('data', async (data) => {
      const fault = proxy.beforeNextRead;
      proxy.beforeNextRead = undefined;
      if (fault) await fault(client);
      database.write(data);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  address.port = String((server.address() as AddressInfo).port);
  proxy.url = address.href;
  return proxy;
}

export function connectionCases({ test, plain, open, setup, url }: Suite) {
  if (setup.inProcess) return;
  const faults = {
    cut: (socket: Socket) => socket.destroy(),
    reset: (socket: Socket) => socket.resetAndDestroy(),
  };

  for (const [name, fault] of Object.entries(faults)) {
    test(`connection: a page whose connection is ${name} is read again`, async () => {
      const proxy = await startDatabaseProxy(url);
      const app = await open({ url: proxy.url });
      try {
        for (const order of BOTH_WAYS) {
          const asked: Case = { view: 'ItemRow', order, pageSize: 30 };
          const items = [];
          let faulted = 0;
          for await (const item of app.source(asked)) {
            // After each of these rows, a page is still to be asked for, despite reading ahead.
            if (![10, 80, 170].includes(items.push(item))) continue;
            proxy.beforeNextRead = (socket) => (faulted++, fault(socket));
          }
          expect([app.jsonOf('ItemRow', items), faulted]).toEqual([await plain.found(asked), 3]);
        }
      } finally {
        proxy.beforeNextRead = undefined;
        await app.orm.close();
        proxy.close();
      }
    });
  }
}
