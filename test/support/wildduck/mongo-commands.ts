// The commands that the MongoDB stand-in knows, each with the fields that it honours.
import { isDeepStrictEqual } from 'node:util';
import { Long } from 'bson';
import * as mingo from 'mingo';
import { clone, type Collection, type Doc, project, ServerError } from './mongo-collection.ts';

type Command = readonly [fields: string, run: (command: Doc, collection: Collection) => Doc];

/** Fields that change nothing on a single server in memory. */
const IDLE_FIELDS = '$db $readPreference lsid writeConcern readConcern maxTimeMS batchSize singleBatch cursor hint';

function checkFields(name: string, given: readonly string[], known: string): void {
  const unknown = given.find((field) => !known.split(' ').includes(field));
  if (unknown) throw new Error(`the field ${unknown} of ${name}`);
}

function cursor(command: Doc, firstBatch: unknown[]): Doc {
  return { cursor: { id: Long.ZERO, ns: `${command.$db}.${Object.values(command)[0]}`, firstBatch } };
}

/** Adds up what `write` counts for each statement, and collects errors as MongoDB does. */
function writeEach(statements: Doc[], ordered: boolean | undefined, write: (each: Doc, index: number) => number): Doc {
  const writeErrors: Doc[] = [];
  let n = 0;
  for (const [index, statement] of statements.entries()) {
    try {
      n += write(statement, index);
    } catch (error) {
      if (!(error instanceof ServerError)) throw error;
      writeErrors.push({ index, code: error.code, errmsg: error.message });
      if (ordered !== false) break;
    }
  }
  return writeErrors.length > 0 ? { n, writeErrors } : { n };
}

const hello: Command = [
  'helloOk client compression loadBalanced',
  () => ({
    ismaster: true,
    isWritablePrimary: true,
    maxBsonObjectSize: 16 * 2 ** 20,
    maxMessageSizeBytes: 48_000_000,
    maxWriteBatchSize: 100_000,
    minWireVersion: 0,
    maxWireVersion: 13,
  }),
];

function update({ updates, ordered }: Doc, collection: Collection): Doc {
  const upserted: Doc[] = [];
  let nModified = 0;
  const result = writeEach(updates, ordered, (statement, index) => {
    checkFields('update', Object.keys(statement), 'q u multi upsert');
    const { q, u, multi, upsert } = statement;
    const found = collection.find(q).slice(0, multi ? undefined : 1);
    for (const doc of found) if (!isDeepStrictEqual(collection.update(doc, u), doc)) nModified++;
    if (found.length > 0 || !upsert) return found.length;
    upserted.push({ index, _id: collection.upsert(q, u)._id });
    return 1;
  });
  return { ...result, nModified, ...(upserted.length > 0 && { upserted }) };
}

function findAndModify(command: Doc, collection: Collection): Doc {
  const { query, sort, remove, update: change, upsert, fields } = command;
  const [old] = collection.find(query, sort);
  let doc: Doc | undefined;
  if (old && remove) collection.remove(old);
  else if (old) doc = collection.update(old, change);
  else if (upsert) doc = collection.upsert(query, change);
  const value = command.new ? doc : old;
  const lastErrorObject = {
    n: old || doc ? 1 : 0,
    updatedExisting: !!(old && doc),
    upserted: old ? undefined : doc?._id,
  };
  return { value: value ? project(value, fields) : null, lastErrorObject };
}

const COMMANDS = new Map<string, Command>(
  Object.entries({
    hello,
    ismaster: hello,
    ping: ['', () => ({})],
    endSessions: ['', () => ({})],
    create: ['storageEngine', () => ({})],
    createIndexes: ['indexes', ({ indexes }, all) => (indexes.forEach((index: Doc) => all.addIndex(index)), {})],
    listIndexes: ['', (command, all) => cursor(command, all.indexes)],
    dropIndexes: [
      'index',
      ({ index }, all) => {
        if (all.indexes.some(({ name }) => name === index)) throw new Error('dropping an index that exists');
        throw new ServerError(27, 'IndexNotFound');
      },
    ],
    find: [
      'filter sort projection skip limit',
      (command, all) => {
        const { filter, sort, projection, skip = 0, limit } = command;
        const found = all.find(filter, sort).slice(skip, limit ? skip + limit : undefined);
        return cursor(
          command,
          found.map((doc) => project(doc, projection)),
        );
      },
    ],
    aggregate: [
      'pipeline',
      (command, all) =>
        cursor(command, mingo.aggregate(clone(all.find(command.pipeline[0]?.$match)), command.pipeline)),
    ],
    count: ['query', ({ query }, all) => ({ n: all.find(query).length })],
    insert: [
      'documents ordered',
      ({ documents, ordered }, all) => writeEach(documents, ordered, (doc) => all.insert(doc) && 1),
    ],
    update: ['updates ordered', update],
    delete: [
      'deletes ordered',
      ({ deletes, ordered }, all) =>
        writeEach(deletes, ordered, (statement) => {
          checkFields('delete', Object.keys(statement), 'q limit');
          const found = all.find(statement.q).slice(0, statement.limit || undefined);
          for (const doc of found) all.remove(doc);
          return found.length;
        }),
    ],
    findAndModify: ['query sort remove update upsert new fields', findAndModify],
  } satisfies Record<string, Command>),
);

/** Throws a `ServerError` where MongoDB would refuse, and a plain error for what is not implemented. */
export function runCommand(command: Doc, collection: Collection): Doc {
  const [name = '', ...given] = Object.keys(command);
  const [fields, run] = COMMANDS.get(name) ?? [];
  if (!run) throw new Error(`the command ${name}`);
  checkFields(name, given, `${fields} ${IDLE_FIELDS}`);
  return run(command, collection);
}
