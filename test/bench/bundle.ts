import { bundleSize, PAGE_EXPORTS } from '../harness/bundle-size.js';
import { table } from './report.js';

export async function bundle() {
  table('Bundle of the core and the client, in one file', [
    { Imports: 'What a front end uses', Bytes: await bundleSize(PAGE_EXPORTS) },
    {
      Imports: 'The same with createDtoKit',
      Bytes: await bundleSize(PAGE_EXPORTS.replace('createConverter', 'createDtoKit')),
    },
    { Imports: 'Every export of the core', Bytes: await bundleSize('*') },
  ]);
}
