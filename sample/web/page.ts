import type { ShipCallForList } from './api.js';
import { DetailsPane } from './details-pane.js';
import { byId } from './dom.js';
import { formatError, formatNumber, formatTime } from './format.js';
import { TimetableApi, type Query } from './timetable-api.js';
import { VirtualTable } from './virtual-table.js';

const TYPING_PAUSE = 150;

const search = byId<HTMLInputElement>('search');
const atOnce = byId<HTMLInputElement>('once');
const bar = byId<HTMLProgressElement>('bar');
const api = new TimetableApi();
const details = new DetailsPane(api);
const table = new VirtualTable(byId('grid'), byId('rows'), api.rows, cellsOf, openDetails);
let running: AbortController | undefined;
let typing: number | undefined;

function cellsOf({
  arrival,
  departure,
  port,
  route,
  voyage,
  additionalInfo,
}: ShipCallForList): string[] {
  const names = [port.name, route.vessel.name, route.line.name];
  return [formatTime(arrival), formatTime(departure), ...names, voyage, additionalInfo ?? ''];
}

function showStatus(text: string): void {
  byId('status').textContent = text;
  byId('action').textContent = running ? 'Cancel' : 'Reload';
  bar.hidden = !running;
}

/** With no total, the bar only shows that something is going on. */
function showProgress(count: number, total?: number): void {
  if (total) bar.value = count / total;
  else bar.removeAttribute('value');
}

function showCount(count: number): void {
  byId('count').textContent = formatNumber(count, count === 1 ? 'call' : 'calls');
  table.show(count);
}

function showError(error: unknown, retry: () => void): void {
  byId('error-text').textContent = formatError(error);
  byId('error').hidden = false;
  byId('retry').onclick = () => {
    byId('error').hidden = true;
    byId('grid').focus();
    retry();
  };
}

function openDetails(call: ShipCallForList): void {
  details.show(call).then(
    () => table.refresh(),
    (error: unknown) => showError(error, () => openDetails(call)),
  );
}

async function loadRows(query: Query, signal: AbortSignal): Promise<void> {
  const [firstRow, allRows, bytes] = byId(
    atOnce.checked ? 'timing-once' : 'timing-chunks',
  ).querySelectorAll('td');
  for (const cell of [firstRow, allRows, bytes]) cell.textContent = '–';
  const startTime = performance.now();
  const startBytes = api.bytes;
  const elapsed = (): string => formatNumber(Math.round(performance.now() - startTime), 'ms');
  let hasRows = false;
  showCount(0);
  showProgress(0);
  showStatus('Loading…');
  await api[atOnce.checked ? 'loadAtOnce' : 'loadInChunks'](query, signal, (count, total) => {
    if (!hasRows) firstRow.textContent = elapsed();
    hasRows = true;
    showCount(count);
    showProgress(count, total);
  });
  allRows.textContent = elapsed();
  bytes.textContent = formatNumber((api.bytes - startBytes) / 1e6, 'MB');
}

async function loadInfo(query: Query, signal: AbortSignal): Promise<void> {
  const total = api.rows.length;
  showProgress(0, total);
  showStatus('Adding info…');
  await api.loadInfo(query, signal, (count) => {
    showProgress(count, total);
    // In steps of 10%, since a screen reader says each one.
    showStatus(`Adding info… ${Math.floor((count / total) * 10) * 10}%`);
    table.refresh();
  });
}

async function reload(): Promise<void> {
  running?.abort();
  const load = new AbortController();
  running = load;
  const query = { search: search.value.trim() };
  let outcome: string;
  byId('error').hidden = true;
  try {
    await loadRows(query, load.signal);
    if (api.rows.length > 0) await loadInfo(query, load.signal);
    outcome = api.rows.length > 0 ? 'Complete' : 'Nothing matches this filter';
  } catch (error) {
    outcome = load.signal.aborted ? 'Cancelled' : 'Incomplete';
    if (!load.signal.aborted) showError(error, () => void reload());
  }
  if (running !== load) return;
  running = undefined;
  showStatus(outcome);
}

search.addEventListener('input', () => {
  clearTimeout(typing);
  typing = window.setTimeout(() => void reload(), TYPING_PAUSE);
});
atOnce.addEventListener('change', () => void reload());
byId('action').addEventListener('click', () => (running ? running.abort() : void reload()));
document.addEventListener('keydown', (event) => {
  if (event.key !== '/' || event.target === search) return;
  event.preventDefault();
  search.focus();
});
window.addEventListener('pagehide', () => running?.abort());
void reload();
