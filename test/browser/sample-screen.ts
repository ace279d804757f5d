import { afterAll, afterEach, beforeAll, beforeEach, expect } from '@jest/globals';
import { rmSync } from 'node:fs';
import { launchChromium } from '../harness/chromium.js';
import { temporaryFolder } from '../harness/processes.js';
import { querySample, startSample } from '../harness/sample.js';

/** Starts the sample for a spec, and gives each test a new tab, in which no script may throw. */
export function useSampleScreen() {
  const folder = temporaryFolder();
  let sample, browser, page, errors;

  beforeAll(async () => {
    [sample, browser] = await Promise.all([startSample(folder), launchChromium()]);
  });
  afterAll(async () => {
    await Promise.all([browser?.close(), sample?.stop()]);
    rmSync(folder, { recursive: true });
  });
  beforeEach(async () => {
    errors = [];
    // The sample shows UTC, which a browser in UTC would do by accident.
    page = await browser.newPage({ timezoneId: 'Asia/Tokyo' });
    page.on('pageerror', (error) => errors.push(error.message));
  });
  afterEach(async () => {
    await page.goto('about:blank');
    await page.close();
    expect(errors).toEqual([]);
  });

  const status = (words) => page.getByRole('status').filter({ hasText: words }).waitFor();
  return {
    get page() {
      return page;
    },
    get url() {
      return sample.url;
    },
    stats: () => sample.stats(),
    query: (sql) => querySample(folder, sql),
    text: (selector) => page.locator(selector).textContent(),
    cellsOf: (row) => page.locator(`#row-${row} span`).allTextContents(),
    status,

    /** Handles the unfiltered list's request for chunk 2, once. */
    async atThirdChunk(handle) {
      let handled = false;
      await page.route(/ship-calls\?search=&/, (route) => {
        const chunk = Number(route.request().headers()['x-partial-loader-chunk']);
        if (handled || chunk !== 2) return route.continue();
        handled = true;
        return handle(route);
      });
    },

    async openFiltered(words) {
      await page.goto(sample.url);
      await page.keyboard.press('/');
      await page.keyboard.insertText(words);
      await status('Complete');
      await page.locator('#row-0 span:last-child:not(:empty)').waitFor();
    },
  };
}
