import type { Suite } from '../differential/suite.js';
import { loopCases } from './cases/loops.js';
import { queryExtensionCases } from './cases/query-extensions.js';
import { queryCases } from './cases/queries.js';
import { resultExtensionCases } from './cases/result-extensions.js';
import { transactionCases } from './cases/transactions.js';

export { connect } from './connect.js';

export function ownCases(suite: Suite) {
  queryCases(suite);
  queryExtensionCases(suite);
  resultExtensionCases(suite);
  loopCases(suite);
  transactionCases(suite);
}
