import { expect, test } from '@jest/globals';
import { Controller, Get, Param, Patch, Post } from '@nestjs/common';
import { DtoBody, DtoResponse, Field, Key, PageOf, PartialLoad } from 'nestjs-dtokit';
import { connect, generatedTypeErrors, refusedCalls } from '../harness/generated-client.js';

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
const task = (id, title = `Task ${id}`) => ({ id, title, due: new Date(0) });
let writes = 0;

@Controller('tasks')
class TasksController {
  @Get() @PartialLoad(TaskRow) list() {
    return [task(1), task(2)];
  }
  @Patch(':id') @DtoResponse(Task) update(
    @Param('id') id: string,
    @DtoBody(TaskRow, { mode: 'patch' }) body,
  ) {
    writes++;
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
  @Post('plain') plain() {
    writes++;
  }
}

async function loaded() {
  const views = [Task, Tally, { provide: TaskRow, useClass: Task }];
  const { api, source } = await connect({ views, controllers: [TasksController] });
  const into = api.createList('TaskRow');
  await api.tasks.list({ into }).done;
  return { tasks: api.tasks, source, into, rows: () => into.getSnapshot().rows };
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

test('a wrong into is refused before anything is sent', async () => {
  const { tasks, into } = await loaded();
  const before = writes;
  const update = (more) => tasks.update({ params: { id: 1 }, body: { title: 'a' }, ...more });
  await expect(update({ into: [] })).rejects.toThrow('into must be a list from createList()');
  await expect(update({ into, at: 'top' })).rejects.toThrow('at must be one of start, end');
  await expect(tasks.tally({ into })).rejects.toThrow('whose rows have a key');
  await expect(tasks.plain({ into })).rejects.toThrow('whose rows have a key');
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
