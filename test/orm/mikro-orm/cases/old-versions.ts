import { expect } from 'expect';
import type { Suite } from '../../differential/suite.js';
import { failure, testerOf } from './tools.js';

export function oldVersionCases(suite: Suite) {
  const test = testerOf(suite);
  const { version } = suite.setup;

  if (version === 'mikro-orm-6-2') {
    test('an old version is refused, with the supported ones', null, async (app) => {
      expect(() => app.source(app.views.ItemTitle)).toThrow(
        expect.objectContaining(failure('INVALID_ARGUMENT', /MikroORM 6.6 and 7.*6.3.3 to 6.5/)),
      );
    });
  }

  if (version === 'mikro-orm-6-4') {
    const own = { cond: () => ({ mentor: { isPrivate: false } }), default: true, args: false };
    test(
      'an old version refuses a where on a relation whose filter it cannot join',
      { changes: { Owner: { filters: { own } } } },
      async (app) => {
        const source = app.source(app.views.ItemTitle, { where: { reviewer: { phone: null } } });
        await expect(source.toArray()).rejects.toMatchObject(
          failure('INVALID_ARGUMENT', /6.6 and 7.*filter or sort by Owner/),
        );
      },
    );
  }
}
