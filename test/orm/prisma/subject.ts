export { connect } from './connect.js';
export function ownCases() {}
