import { expect, test } from '@jest/globals';
import { Controller, Get, Param, Patch, Post } from '@nestjs/common';
import { DtoBody, DtoResponse, Field, Key, PageOf, PartialLoad } from 'nestjs-dtokit';
import { connect, generatedTypeErrors, refusedCalls } from '../harness/generated-client.js';
import { gate, range } from '../harness/kit.js';

class Task {
  @Key(Number) id;
  @Field(String) title;
  @Field(Date) due;
}
abstract class TaskRow {
  @Field(String) title;
}
class Tally {
  @Field(Number) count;
}
class Owner {
  @Key(Number) id;
}
const task = (id, title = `Task ${id}`) => ({ id, title, due: new Date(0) });
let writes = 0;
/** A write of one of these titles is answered only when its gate opens. */
const gates = new Map();

@Controller('tasks')
class TasksController {
  @Get() @PartialLoad(TaskRow) list() {
    return [task(1), task(2)];
  }
  @Patch(':id') @DtoResponse(Task) async update(
    @Param('id') id: string,
    @DtoBody(TaskRow, { mode: 'patch' }) body,
  ) {
    writes++;
    await gates.get(body.title)?.opened;
    return task(Number(id), body.title);
  }
  @Post('many') @DtoResponse([Task]) many() {
    return [task(3), task(4)];
  }
  @Get('page') @DtoResponse(PageOf(TaskRow)) page() {
    return { items: [task(2, 'Paged'), task(5)], total: 2, page: 1, limit: 2 };
  }
  @Get('none') @DtoResponse(Task, { onNull: 'send' }) none() {
    return null;
  }
  @Post('tally') @DtoResponse(Tally) tally() {
    return { count: ++writes };
  }
  @Post('owner') @DtoResponse(Owner) owner() {
    return { id: ++writes };
  }
  @Get('owners') @PartialLoad(Owner) owners() {
    return [{ id: ++writes }];
  }
  @Get('others') @PartialLoad(TaskRow) others() {
    return [task(2), task(8)];
  }
  @Get('thousands') @DtoResponse([TaskRow]) thousands() {
    return range(3000).map((id) => task(id));
  }
  @Post('plain') plain() {
    writes++;
  }
}

async function loaded() {
  const views = [Task, Tally, Owner, { provide: TaskRow, useClass: Task }];
  const { api, source } = await connect({ views, controllers: [TasksController] });
  const into = api.createList('TaskRow');
  await api.tasks.list({ into }).done;
  const rows = () => into.getSnapshot().rows;
  /** Begins a write, and returns a function that lets its response arrive. */
  function slowWrite(id, title) {
    const answer = gate();
    gates.set(title, answer);
    const call = api.tasks.update({ params: { id }, body: { title }, into });
    return () => {
      answer.open();
      return call;
    };
  }
  const titles = () => rows().map(({ title }) => title);
  return { tasks: api.tasks, source, into, rows, slowWrite, titles };
}

test('a write updates its row, leaves the others alone, and still returns its result', async () => {
  const { tasks, into, rows } = await loaded();
  const [first] = rows();
  const saved = await tasks.update({ params: { id: 2 }, body: { title: 'New' }, into });
  expect(saved).toEqual(task(2, 'New'));
  expect(rows()).toEqual([first, { id: 2, title: 'New' }]);
  expect(rows()[0]).toBe(first);
});

test('the rows of an array or a page are put in their order, and null puts nothing', async () => {
  const { tasks, into, rows } = await loaded();
  await tasks.many({ into, at: 'start' });
  await tasks.page({ into });
  expect(await tasks.none({ into })).toBeNull();
  expect(rows().map(({ id }) => id)).toEqual([3, 4, 1, 2, 5]);
  expect(rows()[3].title).toBe('Paged');
});

test('a response from before clear() neither adds nor changes a row', async () => {
  const { tasks, into, slowWrite, titles } = await loaded();
  const answers = [slowWrite(1, 'Gone'), slowWrite(2, 'Same key')];
  into.clear();
  await tasks.others({ into }).done;
  for (const answer of answers) await answer();
  expect(titles()).toEqual(['Task 2', 'Task 8']);
});

test.each([
  ['replace', ['Shown', 'Task 8']],
  ['rewrite', ['Shown', 'Task 8', 'Other']],
])('a response from before a %s leaves %j', async (mode, expected) => {
  const { tasks, into, slowWrite, titles } = await loaded();
  const answers = [slowWrite(9, 'Other'), slowWrite(2, 'Shown')];
  await tasks.others({ into, mode }).done;
  for (const answer of answers) await answer();
  expect(titles()).toEqual(expected);
});

test('a write during a replace does not bring back a row of the old filter', async () => {
  const { tasks, into, slowWrite, titles } = await loaded();
  const { done } = tasks.others({ into, mode: 'replace' });
  const answers = [slowWrite(1, 'Old filter'), slowWrite(9, 'Created')];
  await done;
  for (const answer of answers) await answer();
  expect(titles()).toEqual(['Task 2', 'Task 8', 'Created']);
});

test('a late response neither brings back a removed row nor overwrites a later put', async () => {
  const { into, slowWrite, titles } = await loaded();
  const answers = [slowWrite(1, 'Removed'), slowWrite(2, 'Outdated')];
  into.remove(1);
  into.put({ id: 2, title: 'Put' });
  for (const answer of answers) await answer();
  expect(titles()).toEqual(['Put']);
  await slowWrite(1, 'Again')();
  expect(titles()).toEqual(['Put', 'Again']);
});

test.each([
  [0, 1],
  [1, 0],
])('the call that began last wins, if the responses come as %i, %i', async (first, second) => {
  const { slowWrite, titles } = await loaded();
  const answers = [slowWrite(1, 'First'), slowWrite(1, 'Second')];
  for (const index of [first, second]) await answers[index]();
  expect(titles()).toEqual(['Second', 'Task 2']);
});

test('an array is put with one notification, and a reload then places its rows', async () => {
  const { tasks, into, rows } = await loaded();
  const lengths = [];
  into.subscribe(() => lengths.push(rows().length));
  await tasks.thousands({ into, at: 'start' });
  expect(lengths).toEqual([3000]);
  expect(rows().map(({ id }) => id)).toEqual([0, ...range(3000).slice(3), 1, 2]);
  await tasks.others({ into }).done;
  expect(rows().map(({ id }) => id)).toEqual([2, 8]);
});

test('a wrong into is refused before anything is sent', async () => {
  const { tasks, into } = await loaded();
  const before = writes;
  const update = (more) => tasks.update({ params: { id: 1 }, body: { title: 'a' }, ...more });
  await expect(update({ into: [] })).rejects.toThrow('into must be a list from createList()');
  await expect(update({ into, at: 'top' })).rejects.toThrow('at must be one of start, end');
  await expect(tasks.tally({ into })).rejects.toThrow('whose rows have a key');
  await expect(tasks.plain({ into })).rejects.toThrow('whose rows have a key');
  const otherClass = 'into is a list of TaskRow, but this route returns Owner';
  await expect(tasks.owner({ into })).rejects.toThrow(otherClass);
  expect(() => tasks.owners({ into })).toThrow(otherClass);
  expect(writes).toBe(before);
});

test('into compiles only for a response that fits the list', async () => {
  const { source } = await loaded();
  const screen = `
    import { createClient, type RowList } from './api.js';
    const { tasks, createList } = createClient();
    const into = createList('TaskRow');
    declare const other: RowList<{ id: string }>;
    (await tasks.update({ params: { id: '1' }, body: {}, into })).due.getTime();
    await tasks.many({ into, at: 'start' });
    await tasks.page({ into });
    await tasks.none({ into });
    await tasks.list({ into, mode: 'replace' }).done;
    ${refusedCalls([
      'tasks.many({ into: other })',
      "tasks.many({ into, at: 'top' })",
      'tasks.tally({ into })',
      'tasks.plain({ into })',
    ])}`;
  expect(generatedTypeErrors(source, { 'screen.ts': screen })).toEqual([]);
});
