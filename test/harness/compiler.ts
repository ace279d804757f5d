import { resolve } from 'node:path';
import ts from 'typescript';

const { options } = ts.parseJsonConfigFileContent(
  ts.readConfigFile('tsconfig.json', ts.sys.readFile).config,
  ts.sys,
  resolve('.'),
);

export const programOf = (files: string[]) => ts.createProgram(files, options);

/** Type-checks files that exist only in memory, in strict mode. Returns `file:line: message` for each error. */
export function typeErrors(files: Record<string, string>, more: ts.CompilerOptions = {}) {
  const texts = new Map(
    Object.entries(files).map(([name, text]) => [resolve('test/virtual', name), text]),
  );
  const host = ts.createCompilerHost(options);
  host.readFile = (name) => texts.get(name) ?? ts.sys.readFile(name);
  host.fileExists = (name) => texts.has(name) || ts.sys.fileExists(name);
  host.directoryExists = (name) =>
    name.startsWith(resolve('test/virtual')) || ts.sys.directoryExists(name);
  const program = ts.createProgram([...texts.keys()], { ...options, ...more }, host);
  return [...texts.keys()]
    .map((name) => program.getSourceFile(name))
    .flatMap((file) => [
      ...program.getSyntacticDiagnostics(file),
      ...program.getSemanticDiagnostics(file),
    ])
    .map(({ file, start, messageText }) => {
      const line = file.getLineAndCharacterOfPosition(start).line + 1;
      return `${file.fileName.split('virtual/')[1]}:${line}: ${ts.flattenDiagnosticMessageText(messageText, ' ')}`;
    });
}

/** What an editor offers at the `|` in a file. */
export function completionsIn(marked: string) {
  const file = resolve('test/completed.ts');
  const readFile = (name) => (name === file ? marked.replace('|', '') : ts.sys.readFile(name));
  const service = ts.createLanguageService({
    getCompilationSettings: () => options,
    getScriptFileNames: () => [file],
    getScriptVersion: () => '1',
    getScriptSnapshot: (name) => ts.ScriptSnapshot.fromString(readFile(name)),
    getCurrentDirectory: () => resolve('.'),
    getDefaultLibFileName: ts.getDefaultLibFilePath,
    fileExists: (name) => name === file || ts.sys.fileExists(name),
    readFile,
  });
  return service
    .getCompletionsAtPosition(file, marked.indexOf('|'), {})
    .entries.map(({ name }) => name);
}
