import type { Load } from 'nestjs-dtokit/client';
import type { ShipCallForList } from './api.js';
import { hideDetails, showDetails } from './details-pane.js';
import { byId } from './dom.js';
import { hideError, showError } from './error-banner.js';
import { formatError, formatNumber, formatTime } from './format.js';
import { currentSort, onSort } from './sort-buttons.js';
import { api, list, traffic, type Query } from './timetable.js';
import { VirtualTable } from './virtual-table.js';

const TYPING_PAUSE = 150;

const search = byId<HTMLInputElement>('search');
const atOnce = byId<HTMLInputElement>('once');
const bar = byId<HTMLProgressElement>('bar');
const table = new VirtualTable(byId('grid'), byId('rows'), cellsOf, (row) => void showDetails(row));
let running: AbortController | undefined;
let typing: number | undefined;
let frame: number | undefined;

function cellsOf(call: ShipCallForList): string[] {
  const times = [call.arrival, call.departure].map(formatTime);
  const names = [call.port, call.route.vessel, call.route.line].map(({ name }) => name);
  return [...times, ...names, call.voyage, call.additionalInfo ?? ''];
}

function showList(): void {
  frame = undefined;
  const { rows, retrying } = list.getSnapshot();
  table.show(rows);
  byId('count').textContent = formatNumber(rows.length, rows.length === 1 ? 'call' : 'calls');
  byId('retrying').textContent = retrying ? `${formatError(retrying)} Trying again…` : '';
}

function showStatus(text: string): void {
  byId('status').textContent = text;
  byId('action').textContent = running ? 'Cancel' : 'Reload';
  bar.hidden = !running;
  // With no value, the bar only shows that something is going on.
  bar.removeAttribute('value');
}

/** Moves the bar until the load ends. */
async function showProgress(load: Load<unknown>): Promise<void> {
  load.subscribe(() => {
    const { state, count, total } = load.getSnapshot();
    if (state === 'Partial' && total) bar.value = count / total;
  });
  await load.done;
}

async function loadRows(query: Query, signal: AbortSignal): Promise<void> {
  const timings = byId(atOnce.checked ? 'timing-once' : 'timing-chunks');
  const [firstRow, allRows, bytes] = timings.querySelectorAll('td');
  for (const cell of [firstRow, allRows, bytes]) cell.textContent = '–';
  const [startTime, startBytes] = [performance.now(), traffic.bytes];
  const elapsed = (): string => formatNumber(Math.round(performance.now() - startTime), 'ms');
  let first: string | undefined;
  const onChunk = (): void => void (firstRow.textContent = first ??= elapsed());

  showStatus('Loading…');
  if (atOnce.checked) {
    list.clear();
    await api.shipCalls.all({ query, signal, into: list });
  } else {
    // With 'replace', the rows of the last filter or order stay until the first chunk arrives.
    await showProgress(api.shipCalls.list({ query, signal, into: list, mode: 'replace', onChunk }));
  }
  onChunk();
  allRows.textContent = elapsed();
  bytes.textContent = formatNumber((traffic.bytes - startBytes) / 1e6, 'MB');
}

/** Fills the slow column into the rows that are there. */
function loadInfo(query: Query, signal: AbortSignal): Promise<void> {
  showStatus('Adding info…');
  return showProgress(api.shipCalls.info({ query, signal, into: list, mode: 'update' }));
}

async function reload(): Promise<void> {
  running?.abort();
  const load = (running = new AbortController());
  const query = { search: search.value.trim(), sort: currentSort() };
  let outcome: string;
  hideError();
  hideDetails();
  table.reset();
  try {
    await loadRows(query, load.signal);
    const hasRows = list.getSnapshot().rows.length > 0;
    if (hasRows) await loadInfo(query, load.signal);
    outcome = hasRows ? 'Complete' : 'Nothing matches this filter';
  } catch (error) {
    outcome = load.signal.aborted ? 'Cancelled' : 'Incomplete';
    if (!load.signal.aborted) showError(error, reload);
  }
  if (running !== load) return;
  running = undefined;
  showStatus(outcome);
}

// The list may change many times between two frames, and each snapshot copies its rows.
list.subscribe(() => (frame ??= requestAnimationFrame(showList)));
onSort(() => void reload());
search.addEventListener('input', () => {
  clearTimeout(typing);
  typing = window.setTimeout(() => void reload(), TYPING_PAUSE);
});
atOnce.addEventListener('change', () => void reload());
byId('action').addEventListener('click', () => (running ? running.abort() : void reload()));
document.addEventListener('keydown', (event) => {
  if (event.key !== '/' || event.target === search || byId('editor').hasAttribute('open')) return;
  event.preventDefault();
  search.focus();
});
window.addEventListener('pagehide', () => running?.abort());
void reload();
