// Each @example in lib/ is compiled on its own, in strict mode. It may declare and import what it
// likes. These names need no import: every export of the package, of @nestjs/common (but Post is the
// entity) and of SCOPE below, and NestFactory. An example that is not a whole module, such as a
// decorated method, is compiled as the body of a class that extends Surroundings. One that uses
// `this` or `return` is compiled as the body of an async method of that class.
import { beforeAll, expect, test } from '@jest/globals';
import * as nest from '@nestjs/common';
import { resolve } from 'node:path';
import ts from 'typescript';
import { typeErrors } from '../harness/compiler.js';
import { examples, hoverTexts } from '../harness/hover-text.js';
import { generate, headerOf } from '../orm/prisma/generate.js';

const PRISMA_MODELS = `
model Author {
  id Int @id
  name String
  posts Post[]
}
model Post {
  id Int @id
  title String
  published Boolean
  created DateTime
  authorId Int
  author Author @relation(fields: [authorId], references: [id])
  comments Comment[]
}
model Comment {
  id Int @id
  text String
  approved Boolean
  created DateTime
  postId Int
  post Post @relation(fields: [postId], references: [id])
}`;

const SCOPE = `
import type { EntityManager } from '@mikro-orm/postgresql';
import type { INestApplication } from '@nestjs/common';
import type { NodePgDatabase } from 'drizzle-orm/node-postgres';
import { boolean, integer, pgTable, text, timestamp } from 'drizzle-orm/pg-core';
import type { Computed, DtoBuilder, DtoConverter } from 'nestjs-dtokit';
import type { DtoClient, DtoList } from 'nestjs-dtokit/client';
import type { OrmSource } from 'nestjs-dtokit/orm';
import type { DataSource } from 'typeorm';
import type { PrismaClient } from '../../build/hover-text/client/client.js';

export class Author { id!: number; name!: string; email!: string }
export class Comment { id!: number; text!: string; approved!: boolean; created!: Date }
export class Post {
  id!: number; title!: string; published!: boolean; created!: Date; author!: Author; comments!: Comment[];
}
export abstract class AuthorName { readonly name!: string }
export abstract class CommentText { readonly text!: string }
export abstract class PostRow {
  readonly title!: string; readonly author!: AuthorName; readonly comments!: CommentText[];
  readonly commentCount!: Computed<number>;
}
export abstract class PostInput { title!: string }
export declare class PostsService {
  findAll(): Promise<Post[]>;
  stream(options?: object): AsyncIterable<Post>;
  findOne(id: number | string): Promise<Post | null>;
  count(): Promise<number>;
  create(post: Post): Promise<Post>;
  update(id: number | string, changes: Partial<Post>): Promise<Post>;
}
export class AppModule {}
export const postsTable = pgTable('posts', { id: integer().primaryKey(), title: text(), published: boolean(), created: timestamp() });
export declare const app: INestApplication;
export declare const builder: DtoBuilder;
export declare const converter: DtoConverter;
export declare const client: DtoClient;
export declare const list: DtoList<PostRow>;
export declare const source: OrmSource<PostRow>;
export declare const post: Post;
export declare const posts: Post[];
export declare const json: string;
export declare const id: number;
export declare const tenant: string;
export declare const dataSource: DataSource;
export declare const prisma: PrismaClient;
export declare const em: EntityManager;
export declare const db: NodePgDatabase<{ posts: typeof postsTable }>;
export declare class Surroundings {
  protected readonly builder: DtoBuilder;
  protected readonly converter: DtoConverter;
  protected readonly postsService: PostsService;
  protected readonly dataSource: DataSource;
  protected readonly prisma: PrismaClient;
  protected readonly em: EntityManager;
  protected readonly db: typeof db;
}`;

let texts: ReturnType<typeof hoverTexts>;

beforeAll(() => {
  texts = hoverTexts();
});

function wrapped(code: string) {
  const file = ts.createSourceFile('example.ts', code, ts.ScriptTarget.Latest);
  const inClass = (members) => `class Example extends Surroundings { ${members} }`;
  if ((file as any).parseDiagnostics.length > 0) return inClass(code);
  const needsMethod = (node) =>
    ts.isReturnStatement(node) ||
    node.kind === ts.SyntaxKind.ThisKeyword ||
    (!ts.isClassLike(node) && !ts.isFunctionLike(node) && ts.forEachChild(node, needsMethod));
  return needsMethod(file) ? inClass(`async run() { ${code} }`) : code;
}

/** The example as a module, with an import for each name that it takes for granted. */
function moduleOf(example: string) {
  const scopeNames = [...SCOPE.matchAll(/^export .*?(?:class|const) (\w+)/gm)];
  // A later origin wins over an earlier one.
  const origins = new Map<string, string>([
    ['NestFactory', '@nestjs/core'],
    ...Object.keys(nest).map((name) => [name, '@nestjs/common'] as const),
    ...texts.toReversed().map(({ name, entry }) => [name, entry] as const),
    ...scopeNames.map(([, name]) => [name, './scope.js'] as const),
  ]);
  const [ownImports] = /^(import [^;]*;.*\n+)*/.exec(example);
  const code = ownImports + wrapped(example.slice(ownImports.length));
  const declares = (name) =>
    new RegExp(`\\b${name}\\b`).test(ownImports) ||
    new RegExp(
      `^(\\w+ )*(class|const|let|function|interface|type|enum) ({[^=]*\\b)?${name}\\b`,
      'm',
    ).test(code);
  const imports = [...new Set(code.match(/\w+/g))]
    .filter((name) => origins.has(name) && !declares(name))
    .map((name) => `import { ${name} } from '${origins.get(name)}';`);
  return `${imports.join(' ')} ${code}\nexport {};`;
}

test('every example compiles', () => {
  const header = headerOf({ database: 'postgres', version: 'prisma-7' });
  generate(header + PRISMA_MODELS, resolve('build/hover-text'), '.');
  const all = examples();
  const files = all.map(([place, code]) => [
    `${place.replaceAll('/', '.')}.ts`,
    moduleOf(code ?? ''),
  ]);
  const options = {
    noUnusedLocals: false,
    noUnusedParameters: false,
    emitDecoratorMetadata: false,
  };
  expect([
    ...all.filter(([, code]) => !code).map(([place]) => `${place}: it has no fenced code`),
    ...typeErrors({ 'scope.ts': SCOPE, ...Object.fromEntries(files) }, options),
  ]).toEqual([]);
}, 180_000);

const namesOf = (list) => [...new Set(list.map(({ name }) => name))];

test('every export, option and method says what it is for', () => {
  expect(texts.length).toBeGreaterThan(200);
  expect(namesOf(texts.filter(({ text }) => !text))).toEqual([]);
});

test('every decorator, function, source and client method has an example', () => {
  const wanted = /^(\w+$|(OrmSource|DtoClient|DtoList|Load|DtoKitModule)\.)/;
  const callables = texts.filter(({ name, isCallable }) => isCallable && wanted.test(name));
  expect(namesOf(callables)).toEqual(expect.arrayContaining(['Field', 'DtoList.load']));
  expect(namesOf(callables.filter(({ hasExample }) => !hasExample))).toEqual([]);
});
