// The program that runs one setup. It is bundled with that ORM's subject.
import { childCases } from './cases/children.js';
import { connectionCases } from './cases/connections.js';
import { orderCases } from './cases/orders.js';
import { pageCases } from './cases/pages.js';
import { ruleCases } from './cases/rules.js';
import { transactionCases } from './cases/transactions.js';
import type { Connect } from './subject.js';
import { startSuite, type Suite } from './suite.js';

export async function run(subject: { connect: Connect; ownCases(suite: Suite): void }) {
  const { setup, url } = JSON.parse(process.env.ORM_SETUP);
  const suite = await startSuite(setup, url, subject.connect);
  for (const cases of [
    orderCases,
    ruleCases,
    transactionCases,
    connectionCases,
    pageCases,
    childCases,
    subject.ownCases,
  ]) {
    cases(suite);
  }
}
