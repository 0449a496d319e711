// Loads bundle.cjs, from V8's code cache when that was made by this version of Node on this kind of machine.
// Parsing the bundle would take longer than all else that `tamis test` does.
'use strict';
const { readFileSync } = require('node:fs');
const { Script } = require('node:vm');

const file = `${__dirname}/bundle.cjs`;
const cacheFile = `${__dirname}/bundle.${process.versions.v8}-${process.platform}-${process.arch}.cache`;

function readCache() {
  try {
    return readFileSync(cacheFile);
  } catch {
    return undefined;
  }
}

/** A module that loads when something first reads from it. */
require.later = (name) => {
  let loaded;
  return new Proxy({}, { get: (_, key) => (loaded ??= require(name))[key] });
};

const script = new Script(readFileSync(file, 'latin1'), { filename: file, cachedData: readCache() });

/** By source file, a function that gives an entry's exports. An entry's code runs when it is first asked for. */
exports.entries = script.runInThisContext()(require, file, (specifier) => import(specifier));
exports.cacheFile = cacheFile;
exports.createCache = () => script.createCachedData();
