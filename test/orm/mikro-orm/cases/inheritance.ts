import { EntitySchema } from '@mikro-orm/core';
import { expect } from 'expect';
import { Key } from 'nestjs-dtokit/core';
import type { Suite } from '../../differential/suite.js';
import { isVersion7 } from '../driver.js';
import { idsOf, testerOf } from './tools.js';

class Ticket {}
class Incident extends Ticket {}
class Remark {}
class Label {}
for (const { prototype } of [Ticket, Remark, Label]) Key(Number)(prototype, 'id');

function withTickets({ setup }: Suite) {
  const base = isVersion7(setup) ? Ticket : Ticket.name;
  const id = () => ({ type: 'integer', primary: true });
  const filters = () => ({ live: { cond: { id: { $lt: 100 } }, default: true } });
  const schemas = [
    {
      ...{ class: Ticket, discriminatorColumn: 'kind', discriminatorValue: 't' },
      filters: filters(),
      properties: {
        id: id(),
        kind: { type: 'string' },
        remarks: { kind: '1:m', entity: () => Remark, mappedBy: 'ticket' },
        pins: { kind: 'm:n', entity: () => Label, fixedOrder: true, pivotTable: 'pins' },
      },
    },
    { class: Incident, extends: base, discriminatorValue: 'i', properties: {} },
    {
      ...{ class: Remark, filters: filters() },
      properties: { id: id(), ticket: { kind: 'm:1', entity: () => Ticket } },
    },
    { class: Label, properties: { id: id() } },
  ];
  return { moreEntities: schemas.map((it) => new EntitySchema(it as any)) };
}

const TABLES = {
  ticket: ['id int, kind varchar(1)', "(1, 't'), (2, 'i')"],
  remark: ['id int, ticket_id int', '(1, 1), (2, 2), (3, 2), (100, 2)'],
  label: ['id int', '(1), (2)'],
  pins: ['id int, ticket_id int, label_id int', '(1, 1, 2), (2, 1, 1), (3, 2, 2), (4, 2, 1)'],
};

export function inheritanceCases(suite: Suite) {
  const options = () => withTickets(suite);
  const test = (name, work) =>
    testerOf(suite)(`inheritance: ${name}`, options, async (app) => {
      for (const [table, [columns, rows]] of Object.entries(TABLES)) {
        await app.orm.execute(`drop table if exists ${table}`);
        await app.orm.execute(`create table ${table} (${columns})`);
        await app.orm.execute(`insert into ${table} values ${rows}`);
      }
      await work(app);
    });

  async function listsOf(app, path, child, query = {}) {
    const view = app.viewOf(Ticket, { [path]: [[child]] });
    return app.jsonOf(view, await app.source(view, query).toArray()).map((it) => it[path]);
  }

  test('the rows of a subclass keep their children under a filter', async (app) => {
    const ticket = app.viewOf(Ticket, { kind: [String] });
    for (const fields of [{}, { ticket: [ticket] }]) {
      const remark = app.viewOf(Remark, fields);
      expect((await listsOf(app, 'remarks', remark)).map(idsOf)).toEqual([[1], [2, 3]]);
      const children = { remarks: { limit: 1 } };
      const lists = await listsOf(app, 'remarks', remark, { children });
      expect(lists.map(idsOf)).toEqual([[1], [2]]);
      expect(lists[1][0].ticket).toEqual(fields.ticket && { id: 2, kind: 'i' });
    }
  });

  test('the rows of a subclass keep the fixed order of a many-to-many relation', async (app) => {
    const label = app.viewOf(Label, {});
    expect((await listsOf(app, 'pins', label)).flatMap(idsOf)).toEqual([2, 1, 2, 1]);
    const children = { pins: { limit: 1 } };
    expect((await listsOf(app, 'pins', label, { children })).map(idsOf)).toEqual([[2], [2]]);
  });
}
