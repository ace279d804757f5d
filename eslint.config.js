import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import { builtinModules } from 'node:module';
import ts from 'typescript-eslint';

/** The folders of lib/ that each folder may import, beside `support`. */
const layers = {
  support: [],
  model: [],
  protocol: [],
  builder: ['model'],
  converter: ['model'],
  loader: ['protocol'],
  sessions: ['loader', 'protocol'],
  client: ['model', 'converter', 'protocol'],
  redis: ['sessions', 'protocol'],
  orm: ['model', 'builder'],
  nest: ['model', 'builder', 'converter', 'loader', 'protocol', 'sessions'],
};

const orms = ['typeorm', 'prisma', 'mikro-orm', 'drizzle'];

/** The neighbours that a folder inside a layer may not import. */
const barredNeighbours = {
  'builder/paths': ['rows'],
  'converter/read': ['write'],
  'converter/write': ['read'],
  'orm/keyset': ['key-list', 'plan', 'source', ...orms],
  'orm/key-list': ['plan', 'source', ...orms],
  'orm/plan': ['source', ...orms],
  'orm/source': orms,
  ...Object.fromEntries(orms.map((orm) => [`orm/${orm}`, orms.filter((it) => it !== orm)])),
  'sessions/local': ['cluster'],
  'client/http': ['chunks', 'targets', 'list', 'generated'],
  'client/chunks': ['targets', 'list', 'generated'],
  'client/targets': ['list', 'generated'],
  'nest/body': ['module', 'openapi', 'partial-load', 'response'],
  'nest/response': ['module', 'openapi', 'partial-load', 'body'],
  'nest/partial-load': ['module', 'openapi', 'response', 'body'],
  'nest/serializer': ['module', 'openapi', 'partial-load', 'response', 'body'],
  'nest/lazy-json': ['module', 'openapi', 'partial-load', 'response', 'body', 'routes'],
  'nest/openapi': ['module'],
  'nest/routes': ['module'],
};

const serverOnly = ['sessions', 'orm', 'redis', 'nest'];

function importRules(folder) {
  const [layer] = folder.split('/');
  const allowed = ['support', layer, ...layers[layer]];
  const barred = Object.keys(layers).filter((name) => !allowed.includes(name));
  const patterns = [
    {
      regex: `^(\\.\\./)+((${barred.join('|')})/|(index|core)\\.js)|^nestjs-dtokit`,
      message: `lib/${layer} may import only: ${allowed.join(', ')}.`,
    },
    layer === 'nest'
      ? { regex: '^@nestjs/[^/]+/', message: 'Import Nest from package roots.' }
      : { regex: '^(@nestjs/|rxjs)', message: 'Only lib/nest imports Nest and RxJS.' },
  ];
  if (barredNeighbours[folder]) {
    patterns.push({
      regex: `^(\\.\\./)+(${layer}/)?(${barredNeighbours[folder].join('|')})/`,
      message: `lib/${folder} may not import: ${barredNeighbours[folder].join(', ')}.`,
    });
  }
  if (!serverOnly.includes(layer)) {
    patterns.push({
      regex: `^(node:|(${builtinModules.join('|')})$)`,
      message: 'This code also runs in browsers.',
    });
  }
  return {
    files: [`lib/${folder}/**`],
    rules: { 'no-restricted-imports': ['error', { patterns }] },
  };
}

/** One statement does one thing, and state belongs to a call or to an object. */
const plainStyle = {
  curly: ['error', 'multi-line'],
  'no-nested-ternary': 'error',
  'no-sequences': ['error', { allowInParentheses: false }],
  'no-restricted-syntax': [
    'error',
    {
      selector: ':not(ExpressionStatement, ForStatement) > AssignmentExpression',
      message: 'Give the assignment a statement of its own.',
    },
    {
      selector: 'AssignmentExpression[left.type=ArrayPattern][right.type=ArrayExpression]',
      message: 'Assign one variable at a time.',
    },
    {
      selector: 'VariableDeclarator[id.type=ArrayPattern][init.type=ArrayExpression]',
      message: 'Declare one variable at a time.',
    },
    {
      selector: "TemplateLiteral > LogicalExpression[operator='&&']",
      message: 'This may put "false" into the text. Use a conditional.',
    },
    {
      selector: 'PropertyDefinition[static=true][readonly!=true]',
      message: 'State belongs to a call or to an object.',
    },
  ],
};

export default defineConfig(
  { ignores: ['dist', '**/build', 'coverage'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    files: ['**/*.js'],
    languageOptions: { globals: { process: 'readonly', console: 'readonly', URL: 'readonly' } },
  },
  {
    files: ['lib/**/*.ts', 'sample/**/*.ts'],
    languageOptions: { parserOptions: { project: './tsconfig.json' } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/no-misused-promises': 'error',
    },
  },
  { files: ['lib/**/*.ts'], rules: plainStyle },
  {
    files: ['test/**'],
    rules: {
      '@typescript-eslint/no-explicit-any': 'off',
      '@typescript-eslint/no-unused-vars': [
        'error',
        { argsIgnorePattern: '^_', varsIgnorePattern: '^_' },
      ],
    },
  },
  {
    files: ['**/*.cjs'],
    languageOptions: {
      sourceType: 'commonjs',
      globals: { process: 'readonly', __dirname: 'readonly' },
    },
    rules: { '@typescript-eslint/no-require-imports': 'off' },
  },
  Object.keys({ ...layers, ...barredNeighbours }).map(importRules),
);
