import { readFileSync } from 'node:fs';
import ts from 'typescript';
import { programOf } from './compiler.js';

const ENTRIES = {
  'nestjs-dtokit': 'lib/index.ts',
  'nestjs-dtokit/core': 'lib/core.ts',
  'nestjs-dtokit/client': 'lib/client/index.ts',
  'nestjs-dtokit/orm': 'lib/orm/index.ts',
  'nestjs-dtokit/redis': 'lib/redis/index.ts',
};

/** The code of every `@example` in lib/, by its file and line. It is `undefined` without a fence. */
export function examples(): [place: string, code: string | undefined][] {
  return ts.sys.readDirectory('lib', ['.ts']).flatMap((file) => {
    const text = readFileSync(file, 'utf8');
    return [...text.matchAll(/^ *\* @example\b[^]*?(?=\*\/|\* @example\b)/gm)].map((match) => {
      const line = text.slice(0, match.index).split('\n').length;
      const comment = match[0].replace(/^ *\* ?/gm, '');
      return [`${file}@${line}`, /^```tsx?\n([^]*?)^```/m.exec(comment)?.[1]];
    });
  });
}

function isPublic(symbol: ts.Symbol) {
  const [declaration] = symbol.declarations ?? [];
  const hidden = ts.ModifierFlags.Private | ts.ModifierFlags.Protected;
  return (
    declaration?.getSourceFile().fileName.includes('node_modules') === false &&
    !/^(#|__|prototype$)/.test(symbol.name) &&
    !(ts.getCombinedModifierFlags(declaration) & hidden) &&
    !symbol.getJsDocTags().some(({ name }) => name === 'internal')
  );
}

/** What an editor shows for each export, and for each member of an exported class or type. */
export function hoverTexts() {
  const program = programOf(Object.values(ENTRIES));
  const checker = program.getTypeChecker();
  const describe = (name: string, entry: string, symbol: ts.Symbol) => ({
    name,
    entry,
    text: ts.displayPartsToString(symbol.getDocumentationComment(checker)),
    hasExample: symbol.getJsDocTags(checker).some((tag) => tag.name === 'example'),
    isCallable: checker.getTypeOfSymbol(symbol).getCallSignatures().length > 0,
  });
  return Object.entries(ENTRIES).flatMap(([entry, file]) =>
    checker
      .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)))
      .flatMap((alias) => {
        const symbol = alias.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias;
        const members = [
          ...checker.getDeclaredTypeOfSymbol(symbol).getProperties(),
          ...(symbol.flags & ts.SymbolFlags.Class ? symbol.exports.values() : []),
        ];
        return [
          describe(alias.name, entry, symbol),
          ...members.filter(isPublic).map((it) => describe(`${alias.name}.${it.name}`, entry, it)),
        ];
      }),
  );
}
