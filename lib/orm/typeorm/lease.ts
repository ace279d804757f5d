// A query runner says whether it is in a transaction, but not in which one. So a subscriber watches
// the transactions of those runners that a source has been given.
import type { DataSource, EntitySubscriberInterface, QueryRunner } from 'typeorm';
import type { Lease } from '../source/adapter.js';

/** A transaction, or a savepoint in one. */
interface Level {
  hasEnded: boolean;
}

/**
 * A runner's levels, by depth. Level 0 is a transaction that was begun in plain SQL, which TypeORM
 * does not know of.
 */
const levelsOf = new WeakMap<QueryRunner, Level[]>();

const ENDING_SQL = /^\s*(commit|end|abort|rollback)\b(?!(\s+(work|transaction))?\s+to\b)/i;

function depthOf(runner: QueryRunner): number {
  return (runner as unknown as { transactionDepth: number }).transactionDepth;
}

/** Forgets the levels from a depth on, and returns them. */
function leave(runner: QueryRunner, depth: number): Level[] {
  return levelsOf.get(runner)?.splice(depth) ?? [];
}

function end(runner: QueryRunner, depth: number): void {
  for (const level of leave(runner, depth)) level.hasEnded = true;
}

/**
 * It acts before a commit or a rollback is sent, since a batch's query may be queued right behind
 * it.
 */
const watcher: EntitySubscriberInterface = {
  beforeTransactionCommit({ queryRunner }) {
    const depth = depthOf(queryRunner);
    // What a savepoint has done stays in force when it is released.
    if (depth > 1) leave(queryRunner, depth);
    else end(queryRunner, 1);
  },
  beforeTransactionRollback({ queryRunner }) {
    end(queryRunner, Math.max(depthOf(queryRunner), 1));
  },
  beforeQuery({ queryRunner, query }) {
    if (!levelsOf.has(queryRunner) || !ENDING_SQL.test(query)) return;
    end(queryRunner, queryRunner.isTransactionActive ? 1 : 0);
  },
};

/** A lease that ends when the runner leaves its current transaction, starts one, or is released. */
export function leaseOf(dataSource: DataSource, runner: QueryRunner): Lease {
  if (!dataSource.subscribers.includes(watcher)) dataSource.subscribers.push(watcher);
  const { isTransactionActive } = runner;
  const depth = isTransactionActive ? Math.max(depthOf(runner), 1) : 0;
  const levels = levelsOf.get(runner) ?? [];
  levelsOf.set(runner, levels);
  while (levels.length <= depth) levels.push({ hasEnded: false });
  const own = levels.slice(0, depth + 1);
  return {
    hasEnded: () =>
      runner.isReleased ||
      runner.isTransactionActive !== isTransactionActive ||
      own.some((level) => level.hasEnded),
  };
}
