import { test } from '@jest/globals';

/** The version of Nest that this run is meant to use. `test/nest-11/jest.config.js` sets it. */
export const NEST_MAJOR: number = (globalThis as any).NEST_MAJOR ?? 12;

/** `test`, for a feature that Nest 11 does not have. */
export const sinceNest12 = NEST_MAJOR >= 12 ? test : test.skip;
