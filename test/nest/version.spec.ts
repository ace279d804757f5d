import { expect, test } from '@jest/globals';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { NEST_MAJOR } from '../harness/nest-version.js';

test.each(['common', 'core', 'testing', 'platform-express', 'platform-fastify', 'swagger'])(
  `the specs get version ${NEST_MAJOR} of @nestjs/%s`,
  (name) => {
    const entry = createRequire(import.meta.url).resolve(`@nestjs/${name}`);
    const manifest = entry.replace(/(@nestjs\/[^/]+\/).*/, '$1package.json');
    expect(parseInt(JSON.parse(readFileSync(manifest, 'utf8')).version)).toBe(NEST_MAJOR);
  },
);
