// npm run bench [-- part ...]. Each part runs in a new process, so none inherits another's heap.
import { execFileSync, fork } from 'node:child_process';
import { once } from 'node:events';
import { cpus } from 'node:os';
import { fileURLToPath } from 'node:url';
import { baseline } from './baseline.js';
import { bundle } from './bundle.js';
import { conversion, engine } from './conversion.js';
import { latency, relay } from './fleet.js';
import { http } from './http.js';
import { lazyJson } from './lazy-json.js';
import { link } from './link.js';
import { list } from './list.js';
import { memory } from './memory.js';
import { CURRENT_NODE, nodeOf, OLDEST_NODE } from '../harness/nodes.js';
import { orm } from './orm.js';
import { targetsTable, type Target } from './report.js';
import { workloads } from './workloads/index.js';

const parts: Record<string, () => Promise<Target[] | void>> = {};
for (const [id, workload] of Object.entries(workloads)) parts[id] = () => conversion(workload);
for (const id of Object.keys(workloads))
  if (id === 'tracks' || id === 'shipCalls') parts[`http-${id}`] = () => http(id);
parts.engine = () => engine(workloads.tracks ?? workloads.shipCalls);
parts['oldest-engine'] = parts.engine;
parts['lazy-json'] = lazyJson;
Object.assign(parts, { link, list, orm, memory, relay, latency, bundle });
if (process.env.BASELINE) parts.baseline = baseline;

const wanted = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts);
const unknown = wanted.find((name) => !parts[name]);
if (unknown)
  throw new Error(`There is no part ${unknown}. The parts are ${Object.keys(parts).join(', ')}.`);

if (process.send) {
  process.send((await parts[wanted[0]]()) || [], () => process.disconnect());
} else {
  console.log(`${cpus().length} × ${cpus()[0].model}`);
  for (const major of [CURRENT_NODE, OLDEST_NODE])
    console.log(`Node ${execFileSync(nodeOf(major), ['-v'])}`.trim());
  if (!process.env.CHINOOK_JSON) console.log('Set CHINOOK_JSON to include the Chinook tracks.');
  const targets = [];
  for (const name of wanted) {
    const execPath = nodeOf(name === 'oldest-engine' ? OLDEST_NODE : CURRENT_NODE);
    const child = fork(fileURLToPath(import.meta.url), [name], { execPath });
    child.on('message', (measured: Target[]) => targets.push(...measured));
    const [code] = await once(child, 'close');
    if (code !== 0) throw new Error(`The part ${name} failed.`);
  }
  if (targets.length > 0) targetsTable(targets);
}
