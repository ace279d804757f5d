import { beforeAll, beforeEach, expect, test } from '@jest/globals';
import { eventually, gate } from '../harness/kit.js';
import { useSampleScreen } from './sample-screen.js';

const MARKUP = '<img src=x onerror=alert(1)>';
const sample = useSampleScreen();
const { query, text, status, cellsOf, atThirdChunk, openFiltered } = sample;
let page;

beforeAll(() => {
  query(`UPDATE vessels SET name = '${MARKUP}' WHERE vessel_id = 1 RETURNING name`);
});
beforeEach(() => void ({ page } = sample));

test('without unsafe-eval, rows show before the load ends, and then the slow column fills', async () => {
  const held = gate();
  await atThirdChunk(async (route) => (await held.opened, route.continue()));
  const response = await page.goto(sample.url);
  expect(response.headers()['content-security-policy']).toBe("default-src 'self'");
  await page.locator('#row-0').waitFor();
  const [[voyage, info]] = query(
    'SELECT voyage, additional_info FROM ship_calls ORDER BY arrival, line_id, ship_call_id LIMIT 1',
  );
  expect([(await cellsOf(0)).slice(5), await text('#status')]).toEqual([[voyage, ''], 'Loading…']);
  held.open();
  await page.locator('#row-0', { hasText: info }).waitFor();
  expect(await text('#count')).toBe('100,000 calls');
  await page.getByRole('grid').press('End');
  await page.locator('#row-99999').waitFor();
  expect(await page.getByRole('row').count()).toBeLessThan(60);
});

/** Notes each position of the bar that another task gets to see while the rows load. */
const WATCH = `
  window.seen = new Set([0]);
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = () => {
    if (document.getElementById('status')?.textContent.startsWith('Adding')) return;
    seen.add(Math.max(0, document.getElementById('bar')?.position ?? 0));
    port2.postMessage(0);
  };
  port2.postMessage(0);`;

test('other tasks run between the parts of a chunk, and the bar shows the share of the total', async () => {
  await page.addInitScript(WATCH);
  await page.goto(sample.url);
  await status('Adding info');
  const seen = await page.evaluate('[...seen]');
  const steps = seen.slice(1).map((position, at) => position - seen[at]);
  expect(Math.max(...steps)).toBeLessThanOrEqual(0.02);
  expect(seen.at(-1)).toBeGreaterThanOrEqual(0.98);
  await page.getByRole('button', { name: 'Cancel' }).click();
  await page.getByRole('progressbar').waitFor({ state: 'hidden' });
});

test("Cancel frees the server's load, and so does a new filter", async () => {
  for (const act of [
    () => page.getByRole('button', { name: 'Cancel' }).click(),
    () => page.getByRole('searchbox').fill('no such port'),
  ]) {
    await page.unrouteAll({ behavior: 'ignoreErrors' });
    const reached = gate();
    await atThirdChunk(reached.open);
    await page.goto(sample.url);
    await reached.opened;
    const before = await sample.stats();
    await act();
    await status(/Cancelled|Nothing matches/);
    await eventually(async () =>
      expect(await sample.stats()).toMatchObject({
        open: before.open - 1,
        closed: { canceled: before.closed.canceled + 1 },
      }),
    );
  }
});

test('a name that is markup shows as text, and the details open from the keyboard', async () => {
  await openFiltered('<img');
  for (const key of ['Tab', 'Tab', 'Tab', 'ArrowDown', 'ArrowDown', 'Enter'])
    await page.keyboard.press(key);
  await page.getByText('Call sign').waitFor();
  const [first, second] = [await cellsOf(0), await cellsOf(1)];
  expect([second[3], await text('#details-title'), await page.locator('main img').count()]).toEqual(
    [MARKUP, MARKUP, 0],
  );
  expect(await text('#details')).toContain(`Previous call${first[2]}`);
  expect(await page.getByRole('grid').getAttribute('aria-activedescendant')).toBe('row-1');
});

test('an error is shown in words, the rows stay, and Retry loads again', async () => {
  await atThirdChunk((route) => route.fulfill({ status: 500 }));
  await page.goto(sample.url);
  await page.getByRole('alert').getByText('Something went wrong on the server.').waitFor();
  await page.locator('#row-0').waitFor();
  await page.getByRole('button', { name: 'Retry' }).click();
  await page.locator('#row-0', { hasText: 'Berth' }).waitFor();
  expect([await text('#count'), await page.getByRole('alert').isVisible()]).toEqual([
    '100,000 calls',
    false,
  ]);
});

test('the screen says that it is trying again, until the server answers', async () => {
  let isAway = true;
  await page.route(/ship-calls\?/, (route) => (isAway ? route.abort() : route.continue()));
  await page.goto(sample.url);
  await status('The server cannot be reached. Trying again…');
  isAway = false;
  await page.locator('#row-0').waitFor();
  expect([await text('#retrying'), await page.getByRole('alert').isVisible()]).toEqual(['', false]);
});

test('the switch puts the figures of both ways side by side', async () => {
  await openFiltered('Hamburg');
  const count = await text('#count');
  await page.getByRole('switch').check();
  await page.locator('#timing-once', { hasText: 'MB' }).waitFor();
  await eventually(async () => expect(await text('#count')).toBe(count));
  expect(await page.locator('#timings tbody td').allTextContents()).toEqual(
    [/ms$/, /ms$/, /MB$/, /ms$/, /ms$/, /MB$/].map((unit) => expect.stringMatching(unit)),
  );
});
