import { fileURLToPath } from 'node:url';
import base from '../../jest.config.js';

export default {
  ...base,
  rootDir: fileURLToPath(new URL('../..', import.meta.url)),
  roots: ['<rootDir>/test/nest/'],
  // These start programs outside Jest, which get the root's Nest.
  testPathIgnorePatterns: ['integration.spec'],
  resolver: '<rootDir>/test/nest-11/resolver.cjs',
  globals: { NEST_MAJOR: 11 },
};
