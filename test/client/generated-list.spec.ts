import { expect, test } from '@jest/globals';
import { Controller, Get, Param } from '@nestjs/common';
import { DtoResponse, generateClient, PartialLoad } from 'nestjs-dtokit';
import { startApp } from '../harness/app.js';
import { FLEET_VIEWS, idsOf, Port, Ship, ship, ShipNote } from '../harness/fleet-model.js';
import { importGenerated } from '../harness/generated-client.js';
import { changed, port } from '../harness/scripted-list.js';

@Controller()
class Fleet {
  @Get('all') @PartialLoad(Ship) all() {
    return [...'ABA'].map((code, id) => ship(id, { port: port(code), built: new Date(id) }));
  }
  @Get('some') @PartialLoad(Ship) some() {
    return [ship(1, { port: port('B'), built: new Date(1) })];
  }
  @Get('notes') @PartialLoad(ShipNote) notes() {
    return [{ id: 1, note: 'loaded' }];
  }
  @Get('note') @DtoResponse(ShipNote) note() {
    return { id: 1, note: 'saved' };
  }
  @Get('port') @DtoResponse(Port) port() {
    return port('A');
  }
  @Get('ships/:id') @DtoResponse(Ship) one(@Param('id') id: string) {
    return ship(Number(id), { port: port('A', 'Aarhus'), built: null });
  }
}

test("a generated client's list takes put, remove, a replace and clear", async () => {
  const { app, url } = await startApp('express', { controllers: [Fleet], views: FLEET_VIEWS });
  const api = (await importGenerated(generateClient(app))).createClient({ baseUrl: url });
  const into = api.createList('Ship');
  const rows = () => into.getSnapshot().rows;
  await api.fleet.all({ into }).done;
  const loaded = await api.fleet.notes({ into, mode: 'update' }).done;

  into.put(await api.fleet.note());
  expect([changed(loaded, rows()), rows()[1]]).toEqual([[1], { ...loaded[1], note: 'saved' }]);
  const noted = rows()[1];
  into.put(await api.fleet.one({ params: { id: 7 } }), { at: 'start' });
  expect(rows().map((row) => row.port.name)).toEqual(['Aarhus', 'Aarhus', 'B', 'Aarhus']);
  const harbour = await api.fleet.port();
  expect(() => into.put(harbour)).toThrow('must be of the class of Ship');
  into.remove(0);
  expect(idsOf(rows())).toEqual([7, 1, 2]);

  await api.fleet.some({ into, mode: 'replace' }).done;
  expect([rows().length, rows()[0] === noted]).toEqual([1, true]);
  into.clear();
  expect(rows()).toEqual([]);
});
