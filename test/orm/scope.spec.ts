import { expect, test } from '@jest/globals';
import { AsyncLocalStorage } from 'node:async_hooks';
import { Scope } from '../../lib/orm/source/scope.js';

/** The source stands for its own session. */
function scopeOf(source, around?) {
  const adapter: any = { root: { name: 'Post' }, connect: (it) => it };
  return new Scope<any>(adapter, source, around);
}

const lost = () => new Error('Query failed', { cause: { code: '57P01' } });

function failing(errors) {
  return async () => {
    if (errors.length > 0) throw errors.shift();
    return 'rows';
  };
}

test('queries run in the async context that the source was made in', async () => {
  const tenant = new AsyncLocalStorage();
  const scope = tenant.run('a', () => scopeOf({}));
  expect(await tenant.run('b', () => scope.run(async () => tenant.getStore()))).toBe('a');
});

test('only a lost connection is tried again, a few times, and never in a transaction', async () => {
  expect(await scopeOf({}).run(failing([lost(), lost()]))).toBe('rows');
  expect(await scopeOf({}, (read) => read()).run(failing([lost()]))).toBe('rows');
  await expect(scopeOf({}).run(() => Promise.reject(lost()))).rejects.toThrow('Query failed');
  await expect(scopeOf({}).run(failing([new Error('Bad SQL')]))).rejects.toThrow('Bad SQL');
  const inTransaction = scopeOf({ lease: { hasEnded: () => false } });
  await expect(inTransaction.run(failing([lost()]))).rejects.toThrow('Query failed');
});

test('rows that were read while the transaction ended are dropped', async () => {
  let hasEnded = false;
  const scope = scopeOf({ lease: { hasEnded: () => hasEnded } });
  await expect(scope.run(async () => (hasEnded = true))).rejects.toThrow(/has ended/);
});

test('around can neither replace the rows nor hide a failure', async () => {
  const hiding = scopeOf({}, (read) =>
    read().then(
      () => 'other',
      () => 'other',
    ),
  );
  expect(await hiding.run(failing([]))).toBe('rows');
  await expect(hiding.run(failing([new Error('Bad SQL')]))).rejects.toThrow('Bad SQL');
  await expect(scopeOf({}, async () => []).run(failing([]))).rejects.toThrow(/must call read/);
});
