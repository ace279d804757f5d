import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import ts from 'typescript';

export const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync('docs')
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

/** The files that a page's samples import, but that the page does not show. */
function unshownFilesOf(page: string) {
  const folder = join('test/fixtures/guides', basename(page, '.md'));
  const names = existsSync(folder) ? readdirSync(folder) : [];
  return names.map((name) => [name, readFileSync(join(folder, name), 'utf8')]);
}

/** The TypeScript samples of a page, by the file name that each has after its language. */
export function samplesOf(page: string): Record<string, string> {
  const blocks = [...readFileSync(page, 'utf8').matchAll(/^```(tsx?)(?: (\S+))?\n([^]*?)^```/gm)];
  return Object.fromEntries([
    ...unshownFilesOf(page),
    ...blocks.map(([, language, name, code], at) => [name ?? `sample-${at}.${language}`, code]),
  ]);
}

/** Compiles samples as an application would, into a folder from which a test can import them. */
export function emitSamples(page: string, folder: string) {
  const compilerOptions = {
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.ESNext,
    jsx: ts.JsxEmit.ReactJSX,
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
  };
  for (const [fileName, code] of Object.entries(samplesOf(page))) {
    ts.sys.writeFile(
      `build/${folder}/${fileName.replace(/\.tsx?$/, '.js')}`,
      ts.transpileModule(code, { fileName, compilerOptions }).outputText,
    );
  }
  return (name: string) => import(`../../build/${folder}/${name}.js`);
}
