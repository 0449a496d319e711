// Loads bundle.cjs, from V8's code cache when that was made by this version of Node on this kind of machine.
// Parsing the bundle would take longer than all else that `tamis test` does.
'use strict';
const { closeSync, fstatSync, openSync, readSync } = require('node:fs');
const { Script } = require('node:vm');

const file = `${__dirname}/bundle.cjs`;
const cacheFile = `${__dirname}/bundle.${process.versions.v8}-${process.platform}-${process.arch}.cache`;

/** Serves both files in turn: touching fresh memory takes longer than reading them. */
let space = Buffer.alloc(0);

function read(path) {
  const descriptor = openSync(path, 'r');
  try {
    const { size } = fstatSync(descriptor);
    if (space.length < size) space = Buffer.allocUnsafeSlow(Math.max(size, 2 ** 21));
    let length = 0;
    for (let count = 1; count > 0; length += count) count = readSync(descriptor, space, length, size - length);
    return space.subarray(0, length);
  } finally {
    closeSync(descriptor);
  }
}

function readCache() {
  try {
    return read(cacheFile);
  } catch {
    return undefined;
  }
}

/** A module that loads when something first reads from it. */
require.later = (name) => {
  let loaded;
  return new Proxy({}, { get: (_, key) => (loaded ??= require(name))[key] });
};

const script = new Script(read(file).toString('latin1'), { filename: file, cachedData: readCache() });
space = undefined;

/** By source file, a function that gives an entry's exports. An entry's code runs when it is first asked for. */
exports.entries = script.runInThisContext()(require, file, (specifier) => import(specifier));
exports.cacheFile = cacheFile;
exports.createCache = () => script.createCachedData();
