import { generateClient } from 'nestjs-dtokit';
import ts from 'typescript';
import { startApp } from './app.js';
import { typeErrors } from './compiler.js';

let count = 0;

/** Imports the source that `generateClient` gave. */
export function importGenerated(source: string) {
  count++;
  const name = `api-${process.pid}-${count}.js`;
  const compilerOptions = { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.ESNext };
  ts.sys.writeFile(
    `build/generated/${name}`,
    ts.transpileModule(source, { compilerOptions }).outputText,
  );
  return import(`../../build/generated/${name}`);
}

/** Starts an application, and gives a generated client for it. */
export async function connect(setup, options = {}, platform = 'express') {
  const { app, url } = await startApp(platform, setup);
  const source = generateClient(app);
  const { createClient } = await importGenerated(source);
  return { app, source, api: createClient({ baseUrl: url, retries: 0, ...options }) };
}

/** Source in which each of the calls must be a type error. */
export function refusedCalls(calls: string[]) {
  return calls.map((call) => `// @ts-expect-error\n${call};`).join('\n');
}

/** Type-checks the source as `api.ts`, with pages that import it, as a strict front end would. */
export function generatedTypeErrors(source: string, pages: Record<string, string> = {}) {
  const options = {
    experimentalDecorators: false,
    emitDecoratorMetadata: false,
    noUnusedLocals: true,
    noUnusedParameters: true,
  };
  return typeErrors({ 'api.ts': source, ...pages }, options);
}
