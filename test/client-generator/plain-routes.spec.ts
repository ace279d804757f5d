import { describe, expect, test } from '@jest/globals';
import {
  All,
  Body,
  Controller,
  Delete,
  Get,
  Head,
  Header,
  HttpCode,
  Param,
  ParseDatePipe,
  ParseIntPipe,
  Post,
  Query,
  Redirect,
  Render,
  Req,
  Res,
  Sse,
  StreamableFile,
  UploadedFile,
  UseInterceptors,
} from '@nestjs/common';
import { FileInterceptor } from '@nestjs/platform-express';
import { ApiQuery } from '@nestjs/swagger';
import { IsIn, IsOptional, IsString, ValidateNested } from 'class-validator';
import { DtoBody, DtoResponse, Field, generateClient, Key } from 'nestjs-dtokit';
import { NEVER } from 'rxjs';
import { z } from 'zod';
import { envelope, PLATFORMS, startApp } from '../harness/app.js';
import { connect, generatedTypeErrors, refusedCalls } from '../harness/generated-client.js';

class Note {
  @Key(Number) id;
  @Field(String) text;
}
class Range {
  @IsString() from: string;
  @IsOptional() @ValidateNested() or?: Range;
}
class Search {
  @ValidateNested() range: Range;
}
const FILTER = z.object({ filter: z.object({ name: z.string(), tags: z.array(z.string()) }) });
const BYTES = Uint8Array.of(0, 255, 128);
const removed = [];

function unfinished() {
  throw new Error('Not ready');
}

@Controller('notes')
class NotesController {
  @Get('one') @DtoResponse(Note) one() {
    return { id: 1, text: 'a' };
  }
  @Delete(':id') @HttpCode(204) remove(@Param('id', ParseIntPipe) id: number) {
    removed.push(id);
  }
  @Post('save') save(@DtoBody(Note) note) {
    return note.text;
  }
  @Post('echo') echo(@Body() body) {
    return body.value;
  }
  @Get('code') code(): string {
    return '123';
  }
  @Get('csv') @Header('content-type', 'text/csv') csv() {
    return '1';
  }
  @Get('file') file(@Query('type') type?: string) {
    return new StreamableFile(BYTES, { type });
  }
  @Get('export') export(): StreamableFile {
    return new StreamableFile(Buffer.from('{}'), { type: 'application/json' });
  }
  @Head('probe') probe() {
    return 'text';
  }
  @All('any') any(@Req() { method, body }) {
    return { method, body };
  }
  @Get('moved') @Redirect('/notes/code') moved() {}
  @Get('own') own(@Res() response, @Query('text') text: string) {
    (response.raw ?? response).end(text);
  }
  @Get('since') since(
    @Query('since', new ParseDatePipe()) since: Date,
    @Query('until', new ParseDatePipe({ optional: true })) until?: Date,
  ) {
    return [since, until];
  }
  @Get('filter') filter(@Query({ schema: FILTER }) query, @Req() { url }) {
    return { query, url };
  }
  @Get('search') search(@Query() search: Search) {
    return search;
  }
  @Get('odd/:id/:id')
  @ApiQuery({ name: 'a', type: () => unfinished() })
  odd(@Query() query) {
    return query;
  }
  @Sse('events') events() {
    return NEVER;
  }
  @Sse('changes') @DtoResponse(Note) changes() {
    return NEVER;
  }
  helper() {}
}

@Controller('health')
class HealthController {
  @Get() check() {}
}

const NOTES = { views: [Note], controllers: [NotesController, HealthController] };
const bytesOf = async (blob) => [...new Uint8Array(await blob.arrayBuffer())];

describe.each(PLATFORMS)('on %s', (platform) => {
  test('every route of a controller with a view has a method, except for events', async () => {
    const { api } = await connect(NOTES, {}, platform);
    expect(await api.notes.remove({ params: { id: 7 } })).toBeUndefined();
    expect(removed.pop()).toBe(7);
    expect(await api.notes.probe()).toBeUndefined();
    expect(String(await api.notes.moved())).toBe('123');
    expect(await api.notes.odd({ params: { id: 1 }, query: { b: 1 } })).toEqual({ b: '1' });
    for (const name of ['events', 'changes', 'helper']) expect(api.notes[name]).toBeUndefined();
    expect(api.health).toBeUndefined();
  });

  test('a route with no view gives what its handler returned', async () => {
    const { api } = await connect(NOTES, {}, platform);
    const texts = ['Gespeichert ✓', '', '007', '1.50', 'null', '"a"', '{"a":1}', '\uFEFFa'];
    for (const value of [...texts, 42, -0.5, true, false, { a: [1] }, [], undefined]) {
      expect(await api.notes.echo({ body: { value } })).toEqual(value);
    }
    expect(await api.notes.save({ body: { id: 1, text: 'Saved' } })).toBe('Saved');
    expect([await api.notes.code(), await api.notes.csv()]).toEqual(['123', '1']);
    expect(await api.notes.own({ query: { text: '{"a":1}' } })).toEqual({ a: 1 });
    expect(await api.notes.own({ query: { text: 'a' } })).toBe('a');
  });

  test('a file is a Blob with every byte', async () => {
    const { api } = await connect(NOTES, {}, platform);
    for (const type of [undefined, 'image/png', 'text/csv']) {
      expect(await bytesOf(await api.notes.file({ query: { type } }))).toEqual([...BYTES]);
    }
    expect(await (await api.notes.export()).text()).toBe('{}');
  });

  test('an @All() route is called by GET, by POST with a body, or as the caller says', async () => {
    const { api } = await connect(NOTES, {}, platform);
    expect(await api.notes.any()).toEqual({ method: 'GET' });
    expect(await api.notes.any({ body: { a: 1 } })).toEqual({ method: 'POST', body: { a: 1 } });
    expect(await api.notes.any({ method: 'PUT' })).toEqual({ method: 'PUT' });
    expect(await api.notes.one({ method: 'DELETE' })).toEqual({ id: 1, text: 'a' });
  });
});

test('an envelope is opened for a route with no view', async () => {
  const configure = (app) => app.useGlobalInterceptors(envelope);
  const { api } = await connect({ ...NOTES, configure }, { unwrap: (body) => body.data });
  expect(await api.notes.code()).toBe('123');
  expect(await api.notes.echo({ body: { value: [1] } })).toEqual([1]);
});

test('a nested query is sent with brackets, and arrives as it was', async () => {
  const configure = (app) => app.set('query parser', 'extended');
  const { api } = await connect({ ...NOTES, configure });
  const call = (query) => api.notes.filter({ query });
  expect((await call({ filter: { name: 'x', none: null } })).url).toBe(
    '/notes/filter?filter[name]=x',
  );
  const query = {
    filter: { name: 'a&b=[c]', tags: ['one'], 'ö &': { deep: ['1', '2'] } },
    sort: [{ by: 'a', then: 'b' }, { by: 'c' }],
    grid: [['1'], ['2', '3']],
  };
  expect((await call(query)).query).toEqual(query);

  const circle: any = {};
  circle.self = circle;
  await expect(call(circle)).rejects.toThrow('The depth of the query must be at most 32');
  await expect(call({ filter: { 'a]': 1 } })).rejects.toThrow('A name inside filter must be');
  await expect(call({ filter: { a: new Map() } })).rejects.toThrow('The parameter filter[a] must');
});

test.each(['simple', 'extended'])(
  'generating warns only if the query parser is flat (%s)',
  async (parser) => {
    const configure = (app) => app.set('query parser', parser);
    const { app, logged } = await startApp('express', { ...NOTES, configure });
    logged.length = 0;
    generateClient(app);
    const warning = expect.stringContaining('of NotesController.filter, NotesController.search as');
    expect(logged).toEqual(parser === 'simple' ? [warning] : []);
  },
);

test('a form with a file is sent as it is, and a rendered view is HTML', async () => {
  @Controller()
  class FilesController {
    @Post('upload')
    @UseInterceptors(FileInterceptor('file'))
    upload(@UploadedFile() file, @DtoBody(Note) note) {
      return { note, bytes: [...file.buffer] };
    }
    @Get('html') @Render('package.json') @DtoResponse(Note) html() {
      return { id: 1, text: 'a' };
    }
  }
  const configure = (app) =>
    app.setBaseViewsDir('.').engine('json', (_, { text }, done) => done(null, `<p>${text}</p>`));
  const { api, source } = await connect(
    { views: [Note], controllers: [FilesController], configure },
    { headers: { 'content-type': 'application/json' } },
  );
  const body = new FormData();
  body.set('id', '1');
  body.set('text', 'a');
  body.set('file', new Blob([BYTES]));
  expect(await api.files.upload({ body })).toEqual({
    note: { id: 1, text: 'a' },
    bytes: [...BYTES],
  });
  expect(await api.files.html()).toBe('<p>a</p>');
  const screen = `import { createClient } from './api.js';
    await createClient().files.upload({ body: new FormData() });`;
  expect(generatedTypeErrors(source, { 'screen.ts': screen })).toEqual([]);
});

test('a plain route does not change which of two controllers with one name gets a number', async () => {
  const controllers = ['b', 'a'].map((path) => {
    @Controller(path)
    class Twin {
      @Get() @DtoResponse(Note) one() {
        return { id: 1, text: path };
      }
      first() {}
    }
    const descriptor = Object.getOwnPropertyDescriptor(Twin.prototype, 'first');
    if (path === 'b') Get('first')(Twin.prototype, 'first', descriptor);
    return Twin;
  });
  const { api } = await connect({ views: [Note], controllers });
  expect([(await api.twin.one()).text, (await api.twin_2.one()).text]).toEqual(['a', 'b']);
});

test('the parameters of plain routes are typed', async () => {
  class Odd {
    @IsIn(['a', undefined, 1n]) kind;
  }
  @Controller('odd')
  class OddController {
    @Get() @DtoResponse(Note) get(@Query() odd: Odd, @Query('where') where) {
      return [odd, where];
    }
  }
  const controllers = [NotesController, OddController];
  const { app } = await startApp('express', { views: [Note], controllers });
  const screen = `
    import { createClient } from './api.js';
    const { notes, odd } = createClient();
    await notes.remove({ params: { id: 1 } });
    await notes.echo({ body: { value: 1 } });
    await notes.any({ method: 'PUT', body: 1 });
    await notes.since({ query: { since: new Date() } });
    await notes.filter({ query: { filter: { name: 'x', tags: [] } } });
    await notes.search({ query: { range: { from: 'a', or: { from: 'b' } } } });
    await notes.odd({ params: { id: 1 }, query: { a: { b: [1] } } });
    await odd.get({ query: { kind: 'a', where: { a: 1 } } });
    ${refusedCalls([
      'notes.remove()',
      'notes.remove({ params: { id: 1 }, body: 1 })',
      'notes.since()',
      'notes.since({ query: { until: new Date() } })',
      'notes.filter({ query: { filter: { name: 1, tags: [] } } })',
      'notes.search({ query: { range: { from: 1 } } })',
      "notes.code({ method: 'PUT' })",
      'notes.events()',
    ])}`;
  expect(generatedTypeErrors(generateClient(app), { 'screen.ts': screen })).toEqual([]);
});
