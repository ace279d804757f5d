import { expect, test } from '@jest/globals';
import { readdirSync, readFileSync } from 'node:fs';
import { stripVTControlCharacters } from 'node:util';
import ts from 'typescript';
import { run } from '../harness/commands.js';

/** The types in some declarations that have `any` in them. */
function usesOfAny(code: string) {
  const uses = [];
  function visit(node: ts.Node) {
    if (node.kind === ts.SyntaxKind.AnyKeyword) uses.push(node.parent.getText());
    ts.forEachChild(node, visit);
  }
  visit(ts.createSourceFile('api.d.ts', code, ts.ScriptTarget.Latest, true));
  return uses;
}

test('publint finds nothing but the browser field, which points bundlers at the class-transformer that they load', () => {
  const report = stripVTControlCharacters(run('.', 'npx', 'publint', '--strict'));
  const findings = report.match(/^\d+\. .*/gm);
  expect(findings).toEqual([expect.stringContaining('pkg.browser with an object value')]);
});

test('the types resolve in every module system', () => {
  expect(run('.', 'npx', 'attw', '--pack', '.')).toContain('No problems found');
}, 180_000);

test('the public API is the one in api/, and has no any', () => {
  expect(() => run('.', process.execPath, 'scripts/api-report.js')).not.toThrow();
  for (const report of readdirSync('api')) {
    const [, code] = readFileSync(`api/${report}`, 'utf8').split(/^```.*/m);
    expect([report, usesOfAny(code)]).toEqual([report, []]);
  }
});

test.each(['Record<string, any>', '[string, any]', '(...args: any[]) => void', 'string & any'])(
  'the check for any finds it in %s',
  (type) => expect(usesOfAny(`// Not any comment.\ntype T = ${type};`)).toHaveLength(1),
);

test('the package has no dependencies of its own, and the lock file names no registry', () => {
  expect(JSON.parse(readFileSync('package.json', 'utf8')).dependencies).toBeUndefined();
  expect(readFileSync('package-lock.json', 'utf8')).not.toContain('"resolved"');
});
