import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { Controller, Get } from '@nestjs/common';
import { Window } from 'happy-dom';
import { PartialLoad } from 'nestjs-dtokit';
import { DtoClient } from 'nestjs-dtokit/client';
import { startApp } from '../harness/app.js';
import { emitSamples } from '../harness/docs.js';
import { FLEET_VIEWS, Port, Ship, ship, ShipNote } from '../harness/fleet-model.js';
import { eventually, kitOf, range } from '../harness/kit.js';

const window = new Window();
const recipe = emitSamples('docs/client.md', 'client-recipes');
let React, createRoot;

beforeAll(async () => {
  const { document, navigator } = window;
  for (const [name, value] of Object.entries({ window, document, navigator })) {
    Object.defineProperty(globalThis, name, { value, configurable: true });
  }
  // React looks for a DOM when it is imported.
  React = await import('react');
  ({ createRoot } = await import('react-dom/client'));
});
afterAll(() => window.happyDOM.close());

/** A list on a server whose data the test may change. Every 1,000th ship is in port B. */
async function startFleet(count: number) {
  const ports = { A: { code: 'A', name: 'Aarhus' }, B: { code: 'B', name: 'Busan' } };
  const ships = range(count).map((id) => ship(id, { port: id % 1000 ? ports.A : ports.B }));
  @Controller()
  class Fleet {
    @Get('ships') @PartialLoad(Ship) ships() {
      return ships;
    }
    @Get('notes') @PartialLoad(ShipNote) notes() {
      return [{ id: 1, note: 'late' }];
    }
    @Get('ports') @PartialLoad(Port) ports() {
      return Object.values(ports);
    }
  }
  const partialLoad = { paging: Math.ceil(count / 2) };
  const { url } = await startApp('express', { controllers: [Fleet], partialLoad });
  const client = new DtoClient({ baseUrl: url, converter: kitOf(FLEET_VIEWS).converter });
  return { ships, ports, list: client.list(Ship) };
}

function mount(component, props?) {
  const element: any = window.document.createElement('div');
  const root = createRoot(element);
  root.render(React.createElement(component, props));
  const shows = (text) => eventually(() => expect(element.textContent).toBe(text));
  return { shows, unmount: () => root.unmount() };
}

test('React renders exactly the memoised rows that changed, of 10,000', async () => {
  const { list, ports } = await startFleet(10_000);
  const rendered = [];
  const Row = React.memo(({ row }) => {
    rendered.push(row.id);
    return row.id < 2 ? `${row.port.name} ${row.note ?? '-'}, ` : null;
  });
  let committed;
  function Rows() {
    const snapshot = React.useSyncExternalStore(list.subscribe, list.getSnapshot);
    React.useEffect(() => void (committed = snapshot));
    return snapshot.rows.map((row) => React.createElement(Row, { key: row.id, row }));
  }
  const { shows, unmount } = mount(Rows);
  async function renderedBy(load) {
    await load?.done;
    await eventually(() => expect(committed === list.getSnapshot()).toBe(true));
    return rendered.splice(0);
  }
  expect(await renderedBy(list.load('/ships'))).toEqual(range(10_000));
  expect(await renderedBy(list.load('/notes', ShipNote, { mode: 'update' }))).toEqual([1]);
  expect(await renderedBy(list.load('/ships'))).toEqual([]);
  ports.B.name = 'Pusan';
  expect(await renderedBy(list.load('/ports', Port, { mode: 'update' }))).toEqual(
    range(10).map((at) => at * 1000),
  );
  await shows('Pusan -, Aarhus late, ');
  const saved = ship(1, { note: 'saved', port: { ...ports.A } });
  expect(await renderedBy(list.put(saved))).toEqual([1]);
  await shows('Pusan -, Aarhus saved, ');
  expect(await renderedBy(list.put({ ...saved, id: 10_000 }, { at: 'start' }))).toEqual([10_000]);
  expect(await renderedBy(list.remove(0))).toEqual([]);
  await shows('Aarhus saved, ');
  unmount();
});

test('TanStack Table, which caches its rows and their values, shows each change', async () => {
  const { tableFeatures, useTable } = await import('@tanstack/react-table');
  const { list, ports } = await startFleet(2);
  const setup: any = {
    features: tableFeatures({}),
    columns: [{ accessorKey: 'port.name' }, { accessorKey: 'note' }],
  };
  function Table() {
    const { rows } = React.useSyncExternalStore(list.subscribe, list.getSnapshot);
    const model = useTable({ ...setup, data: rows }).getRowModel();
    return model.rows.map((row) => `${row.getAllCells().map((cell) => cell.getValue())};`);
  }
  const { shows, unmount } = mount(Table);
  list.load('/ships');
  await shows('Busan,;Aarhus,;');
  ports.B.name = 'Pusan';
  list.load('/ports', Port, { mode: 'update' });
  list.load('/notes', ShipNote, { mode: 'update' });
  await shows('Pusan,;Aarhus,late;');
  unmount();
});

test("the manual's TanStack Query recipe keeps unchanged rows over a refetch", async () => {
  const { QueryClient, QueryClientProvider } = await import('@tanstack/react-query');
  const { ShipQuery } = await recipe('ship-query');
  const { list, ships } = await startFleet(2);
  const client = new QueryClient({ defaultOptions: { queries: { gcTime: Infinity } } });
  const children = React.createElement(ShipQuery, { list });
  const { shows, unmount } = mount(QueryClientProvider, { client, children });
  await shows('Ship 0Ship 1');
  const before: any = client.getQueryData(['ships']);
  await client.refetchQueries();
  expect(client.getQueryData(['ships'])).toBe(before);
  ships[1].name = 'Renamed';
  await client.refetchQueries();
  await shows('Ship 0Renamed');
  expect(client.getQueryData<any>(['ships'])[0]).toBe(before[0]);
  unmount();
});

test("the manual's Angular recipe recomputes only what depends on a changed row", async () => {
  const angular = await import('@angular/core');
  const { loadSignal } = await recipe('ship-signal');
  const { list } = await startFleet(2);
  const injector = angular.Injector.create({ providers: [] });
  const ships: any = angular.runInInjectionContext(injector, () => loadSignal(list, '/ships'));
  const computations = [];
  const labels = [0, 1].map((at) => {
    const row = angular.computed(() => ships().rows[at]);
    return angular.computed(() => (computations.push(at), `${row().name} ${row().note}`));
  });
  await eventually(() => expect(ships().state).toBe('Full'));
  expect(labels.map((label) => label())).toEqual(['Ship 0 undefined', 'Ship 1 undefined']);
  await list.load('/notes', ShipNote, { mode: 'update' }).done;
  expect(labels.map((label) => label())).toEqual(['Ship 0 undefined', 'Ship 1 late']);
  expect(computations).toEqual([0, 1, 1]);
  injector.destroy();
  await list.load('/ships').done;
  expect(ships()).not.toBe(list.getSnapshot());
});
