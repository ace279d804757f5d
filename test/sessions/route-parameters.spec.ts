import { describe, expect, test } from '@jest/globals';
import { Controller, Get, HostParam, Param } from '@nestjs/common';
import { PartialLoad } from 'nestjs-dtokit';
import { MemoryRelay } from '../fixtures/relay-1.js';
import { PLATFORMS, startApp } from '../harness/app.js';
import { range } from '../harness/kit.js';

const rowsOf = (tenant) => range(4).map((at) => `${tenant}${at}`);

@Controller()
class ByPath {
  @Get(':tenant/rows') @PartialLoad() rows(@Param('tenant') tenant: string) {
    return rowsOf(tenant);
  }
}

@Controller({ host: ':tenant.example.com' })
class ByHost {
  @Get('rows') @PartialLoad() rows(@HostParam('tenant') tenant: string) {
    return rowsOf(tenant);
  }
}

describe.each(PLATFORMS)("a follow-up gets no other tenant's rows, on %s", (platform) => {
  test.each(['its holder', 'another instance'])(
    'with the tenant in the path, at %s',
    async (at) => {
      const setup = { controllers: [ByPath], partialLoad: { relay: new MemoryRelay() } };
      const holder = await startApp(platform, setup);
      const asked = at === 'its holder' ? holder : await startApp(platform, setup);
      const first = await holder.get('/a/rows?unused=1').expect(200, ['a0', 'a1']);
      expect((await asked.get('/b/rows', first, 1).expect(410)).body.code).toBe('LOAD_GONE');
      await asked.get('/a/rows', first, 1).expect(200, ['a2', 'a3']);
      await asked.get('/b/rows', first, 1).expect(410);
    },
  );

  test('with the tenant in the host', async () => {
    const { get } = await startApp(platform, { controllers: [ByHost] });
    const first = await get('/rows').set('Host', 'a.example.com').expect(200, ['a0', 'a1']);
    await get('/rows', first).set('Host', 'b.example.com').expect(410);
    await get('/rows', first).set('Host', 'a.example.com').expect(200, ['a2', 'a3']);
  });
});
