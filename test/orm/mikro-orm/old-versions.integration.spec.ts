import { differentialTest } from '../differential/launch.js';

const setup = { orm: 'mikro-orm', database: 'postgres', driver: 'pg' } as const;

// The other cases need features that came later, or meet bugs in the `find` of 6.4.0.
const ON_6_4 = [
  '^(view|rules): (?!OwnerItems)',
  '^(methods|count|children|keys)',
  '^own: (an old version|a filter (on|applies|that)|a count|the option|the schema|eager)',
];

differentialTest([
  { ...setup, version: 'mikro-orm-6-2', cases: '^own: an old version' },
  { ...setup, version: 'mikro-orm-6-4', cases: ON_6_4.join('|') },
]);
