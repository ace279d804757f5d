import { expect, test } from '@jest/globals';
import { readdirSync, readFileSync } from 'node:fs';
import ts from 'typescript';

/** The strings in a file, without its comments. Each `${value}` of a template becomes `…`. */
function stringsOf(file) {
  const strings = [];
  const visit = (node) => {
    if (ts.isStringLiteralLike(node)) strings.push(node.text);
    if (ts.isTemplateExpression(node)) {
      const parts = [node.head, ...node.templateSpans.map(({ literal }) => literal)];
      strings.push(parts.map(({ text }) => text).join('…'));
    }
    ts.forEachChild(node, visit);
  };
  visit(ts.createSourceFile(file, readFileSync(file, 'utf8'), ts.ScriptTarget.Latest));
  return strings;
}

test('every message that the troubleshooting guide quotes is in lib/', () => {
  const strings = readdirSync('lib', { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.ts'))
    .flatMap((name) => stringsOf(`lib/${name}`));
  const quotes = readFileSync('docs/troubleshooting.md', 'utf8').match(/(?<=^> ).*/gm);
  expect(quotes.length).toBeGreaterThan(10);
  expect(quotes.filter((quote) => !strings.some((text) => text.includes(quote)))).toEqual([]);
});
