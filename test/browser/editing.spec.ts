import { expect, test } from '@jest/globals';
import { eventually, gate } from '../harness/kit.js';
import { useSampleScreen } from './sample-screen.js';

const screen = useSampleScreen();
const { query, text, status, cellsOf, openFiltered } = screen;

const button = (name) => screen.page.getByRole('button', { name, exact: true });
const field = (name) => screen.page.getByRole('dialog').getByLabel(name);
const column = (at) => screen.page.locator(`#rows span:nth-child(${at + 1})`).allTextContents();
const focused = () => screen.page.evaluate('document.activeElement.id');
const sortedHeaders = () =>
  screen.page
    .locator('[aria-sort]')
    .evaluateAll((all) => all.map((it) => `${it.textContent.trim()} ${it.ariaSort}`));

/** The message that a screen reader gives with a field. */
async function messageOf(name) {
  return text(`#${await field(name).getAttribute('aria-describedby')}`);
}

async function press(...keys) {
  for (const key of keys) await screen.page.keyboard.press(key);
}

/** Collects the methods of all requests from now on. A reload would show as a GET. */
function requestsFromNow() {
  const methods = [];
  screen.page.on('request', (request) => methods.push(request.method()));
  return methods;
}

const portsOf = (voyage, order = 'arrival') =>
  query(
    `SELECT name FROM ship_calls JOIN ports USING (port_id) WHERE voyage = '${voyage}' ORDER BY ${order}`,
  ).flat();
const expectPorts = (ports) => eventually(async () => expect(await column(2)).toEqual(ports));

test('a header sorts through a relation, and a second click reverses the order', async () => {
  await openFiltered('AS1-001');
  await button('Port').click();
  await expectPorts(portsOf('AS1-001', 'name'));
  expect(await sortedHeaders()).toEqual(['Port ascending']);
  await button('Port').click();
  await expectPorts(portsOf('AS1-001', 'name DESC'));
  expect(await sortedHeaders()).toEqual(['Port descending']);
});

test('the old rows stay until the first chunk of a new order, and then they all go', async () => {
  const { page } = screen;
  await page.goto(screen.url);
  await page.locator('#row-0', { hasText: 'Berth' }).waitFor();
  const [first, later] = [gate(), gate()];
  await page.route(/ship-calls\?.*sort=-arrival/, async (route) => {
    const isFirst = !Number(route.request().headers()['x-partial-loader-chunk']);
    await (isFirst ? first : later).opened;
    await route.continue();
  });
  await button('Arrival (UTC)').click();
  await status('Loading');
  expect(await text('#count')).toBe('100,000 calls');
  first.open();
  await page.locator('#count', { hasText: /^(1,)?\d{1,3} calls/ }).waitFor();
  later.open();
  const [[voyage]] = query(
    'SELECT voyage FROM ship_calls ORDER BY arrival DESC, line_id DESC, ship_call_id DESC LIMIT 1',
  );
  await page.locator('#row-0', { hasText: voyage }).waitFor();
});

test('the form shows messages beside their fields, and a saved call changes in the table', async () => {
  await openFiltered('AS2-001');
  await screen.page.locator('#row-1').click();
  await button('Edit').click();
  const [arrival, , ...rest] = await cellsOf(1);
  expect(await field('Arrival').inputValue()).toBe(arrival.replace(' ', 'T'));
  const requests = requestsFromNow();

  await field('Voyage').fill(' ');
  await field('Departure').fill('2023-01-01T00:00');
  await button('Save').click();
  await screen.page.getByText('Enter a voyage.').waitFor();
  expect(await Promise.all(['Voyage', 'Arrival', 'Departure'].map(messageOf))).toEqual([
    'Enter a voyage.',
    '',
    'The departure must be after the arrival.',
  ]);

  await field('Voyage').fill('NEW-1');
  await field('Departure').fill('2025-06-01T08:30');
  await field('Additional info').fill('Berth 9');
  await button('Save').click();
  await screen.page.locator('#row-1', { hasText: 'NEW-1' }).waitFor();
  const names = rest.slice(0, 3);
  expect(await cellsOf(1)).toEqual([arrival, '2025-06-01 08:30', ...names, 'NEW-1', 'Berth 9']);
  expect(await text('#details')).toContain('Departure2025-06-01 08:30');
  expect(query("SELECT departure FROM ship_calls WHERE voyage = 'NEW-1'")).toEqual([
    ['2025-06-01T08:30:00.000Z'],
  ]);
  expect(requests).toEqual(['PUT', 'PUT']);
});

test('a half-typed departure is not saved as no departure', async () => {
  await openFiltered('AS3-001');
  await screen.page.locator('#row-0').click();
  await button('Edit').click();
  const requests = requestsFromNow();
  await field('Departure').fill('2025-06-01T08:30');
  await field('Departure').press('Backspace');
  await button('Save').click();
  expect([await focused(), requests]).toEqual(['departure', []]);
});

test('the form says so when someone else has deleted the call', async () => {
  await openFiltered('AS4-001');
  await screen.page.locator('#row-0').click();
  await button('Edit').click();
  const [[id]] = query("SELECT min(ship_call_id) FROM ship_calls WHERE voyage = 'AS4-001'");
  await fetch(`${screen.url}/ship-calls/AS/${id}`, { method: 'DELETE' });
  await button('Save').click();
  await screen.page.getByRole('dialog').getByText('This call no longer exists.').waitFor();
});

test('a call is deleted only after a yes, and leaves the table with no reload', async () => {
  await openFiltered('AS5-001');
  const ports = portsOf('AS5-001');
  await screen.page.locator('#row-2').click();
  await button('Delete').waitFor();
  const requests = requestsFromNow();
  screen.page.once('dialog', (dialog) => dialog.dismiss());
  await button('Delete').click();
  screen.page.once('dialog', (dialog) => dialog.accept());
  await button('Delete').click();
  await expectPorts(ports.toSpliced(2, 1));
  expect(portsOf('AS5-001')).toEqual(ports.toSpliced(2, 1));
  expect([await text('#count'), requests]).toEqual(['7 calls', ['DELETE']]);
});

test('the keyboard alone sorts, edits, meets a message and deletes', async () => {
  const { page } = screen;
  await openFiltered('AS6-001');
  // Past the switch, Reload and the grid, to the third header.
  await press('Tab', 'Tab', 'Tab', 'Tab', 'Tab', 'Tab', 'Enter');
  const ports = portsOf('AS6-001', 'name');
  await expectPorts(ports);
  await status('Complete');

  await press('Shift+Tab', 'Shift+Tab', 'Shift+Tab', 'ArrowDown', 'Enter');
  await button('Edit').waitFor();
  // Past the six headers, to Edit.
  await press(...Array(7).fill('Tab'), 'Enter', 'ControlOrMeta+a', 'Backspace', 'Enter');
  await page.getByText('Enter a voyage.').waitFor();
  expect(await focused()).toBe('voyage');
  await page.keyboard.type('KEY/1');
  await press('Enter');
  await page.locator('#row-0', { hasText: 'KEY/1' }).waitFor();

  page.once('dialog', (dialog) => dialog.accept());
  await press('Tab', 'Enter');
  await expectPorts(ports.slice(1));
  expect(query("SELECT 1 FROM ship_calls WHERE voyage = 'KEY/1'")).toEqual([]);
  expect(await focused()).toBe('grid');
});

test('an edit and a deletion during a load are kept, and no other row is lost', async () => {
  const { page } = screen;
  const held = gate();
  await screen.atThirdChunk(async (route) => (await held.opened, route.continue()));
  await page.goto(screen.url);
  await page.locator('#row-0').click();
  page.once('dialog', (dialog) => dialog.accept());
  await button('Delete').click();
  await page.locator('#hint').waitFor();
  await page.locator('#row-1').click();
  await button('Edit').click();
  await field('Additional info').fill('Saved early');
  await button('Save').click();
  await page.getByRole('dialog').waitFor({ state: 'hidden' });
  held.open();
  await page.locator('#row-0', { hasText: 'Berth' }).waitFor();
  const [[count]] = query('SELECT count(*) FROM ship_calls');
  expect([await text('#count'), (await cellsOf(1))[6]]).toEqual([
    `${count.toLocaleString('en')} calls`,
    'Saved early',
  ]);
});
