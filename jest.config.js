export default {
  roots: ['<rootDir>/test'],
  // The other versions of the ORMs run outside Jest.
  modulePathIgnorePatterns: ['<rootDir>/test/orm/versions/'],
  testRegex: '\\.spec\\.ts$',
  // Jest leaves one core free by default, which is half of a small machine.
  maxWorkers: '100%',
  // Node never frees a spec's ES modules, so a worker's heap grows until it is too slow to exit.
  workerIdleMemoryLimit: '1GB',
  testTimeout: 60_000,
  resolver: '<rootDir>/test/harness/resolver.cjs',
  extensionsToTreatAsEsm: ['.ts'],
  transform: { '\\.ts$': ['ts-jest', { useESM: true }] },
  moduleNameMapper: {
    '^nestjs-dtokit$': '<rootDir>/lib/index.ts',
    '^nestjs-dtokit/core$': '<rootDir>/lib/core.ts',
    '^nestjs-dtokit/(client|orm|redis)$': '<rootDir>/lib/$1/index.ts',
    '^(\\.{1,2}/.*)\\.js$': ['$1.ts', '$1.js'],
  },
};
