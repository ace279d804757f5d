import { expect, test } from '@jest/globals';
import { Controller, Get } from '@nestjs/common';
import { PartialLoad, ResumeAfter } from 'nestjs-dtokit';
import { MemoryRelay } from '../fixtures/relay-1.js';
import { startApp } from '../harness/app.js';
import { Ship, ship } from '../harness/fleet-model.js';
import { range } from '../harness/kit.js';
import { openLoad } from '../harness/relay-apps.js';

/** A load that has sent ships 0 to 3, and whose holder has gone. */
async function abandoned(view, firstAfter: (id: number) => number) {
  @Controller()
  class Ships {
    @Get() @PartialLoad(view ?? {}) list(@ResumeAfter() last?: Ship) {
      return range(9)
        .map((id) => ship(id))
        .slice(last ? firstAfter(last.id) : 0);
    }
  }
  const setup = { controllers: [Ships], partialLoad: { relay: new MemoryRelay() } };
  const [holder, other] = [await startApp('express', setup), await startApp('express', setup)];
  const load = await openLoad(holder, '/');
  await load.next(holder);
  await holder.close();
  return { load, other };
}

test.each([
  ['compares with >=', Ship, (id) => id],
  ['compares with >=, and has no view', undefined, (id) => id],
  ['starts one item before the last', Ship, (id) => id - 1],
  ['starts from the beginning', Ship, () => 0],
])('a takeover fails if the handler %s', async (_, view, firstAfter) => {
  const { load, other } = await abandoned(view, firstAfter);
  await expect(load.finish(other)).rejects.toThrow(/^500 /);
  expect(other.logged.join()).toContain('gave the item of @ResumeAfter() again');
});

test.each([Ship, undefined])('a handler that starts after it goes on (%p)', async (view) => {
  const { load, other } = await abandoned(view, (id) => id + 1);
  expect(await load.finish(other)).toEqual(range(9));
});
