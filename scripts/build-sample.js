// Builds the sample against the built package, as an application would: its server with tsc, and
// its front end with esbuild.
import { buildSync } from 'esbuild';
import { rmSync } from 'node:fs';
import { tsc } from './tsc.js';

rmSync('build/sample', { recursive: true, force: true });
tsc('-p', 'sample');
buildSync({
  entryPoints: ['page.ts', 'style.css', 'index.html', 'icon.svg'].map(
    (name) => `sample/web/${name}`,
  ),
  loader: { '.html': 'copy', '.svg': 'copy' },
  // The root tsconfig.json maps the package to lib/, and the bundle must use dist/.
  tsconfigRaw: {},
  outdir: 'build/sample/public',
  bundle: true,
  format: 'esm',
  target: 'es2022',
  minify: true,
});
