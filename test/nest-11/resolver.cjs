// Every import of one of this folder's packages gets it, also an import in lib/ or in another package.
const resolve = require('../harness/resolver.cjs');
const { devDependencies } = require('./package.json');

const PACKAGES = Object.keys(devDependencies);

module.exports = (name, options) => {
  const isOwn = PACKAGES.some((it) => name === it || name.startsWith(`${it}/`));
  return resolve(name, isOwn ? { ...options, basedir: __dirname } : options);
};
