// The documents of one collection in the MongoDB stand-in. mingo evaluates queries and updates.
import { Binary, ObjectId } from 'bson';
import * as mingo from 'mingo';

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- commands come off the wire in any shape
export type Doc = Record<string, any>;

/** An error that MongoDB would give too. Any other means that the stand-in lacks something. */
export class ServerError extends Error {
  readonly code: number;
  readonly codeName: string;

  constructor(code: number, codeName: string, message = codeName) {
    super(message);
    this.code = code;
    this.codeName = codeName;
  }
}

const isDoc = (value: unknown): value is Doc => value?.constructor === Object;

function deepMap<T>(value: T, leaf: (value: unknown) => unknown): T {
  if (Array.isArray(value)) return value.map((each) => deepMap(each, leaf)) as T;
  if (!isDoc(value)) return leaf(value) as T;
  const result: Doc = {};
  for (const key in value) result[key] = deepMap(value[key], leaf);
  return result as T;
}

export const clone = <T>(value: T): T => deepMap(value, (leaf) => leaf);

/** Ids and binaries become marked strings, which mingo can compare and sort. */
export function fromBson(doc: Doc): Doc {
  return deepMap(doc, (leaf) => {
    if (leaf instanceof ObjectId) return `\0i${leaf.toHexString()}`;
    if (leaf instanceof Binary) return `\0b${Buffer.from(leaf.value()).toString('latin1')}`;
    return typeof leaf === 'string' && leaf[0] === '\0' ? `\0s${leaf}` : leaf;
  });
}

export function toBson(doc: Doc): Doc {
  return deepMap(doc, (leaf) => {
    if (typeof leaf !== 'string' || leaf[0] !== '\0') return leaf;
    const text = leaf.slice(2);
    return leaf[1] === 'i' ? new ObjectId(text) : leaf[1] === 'b' ? Buffer.from(text, 'latin1') : text;
  });
}

export function project(doc: Doc, projection: Doc = {}): Doc {
  const fields = Object.entries(projection);
  if (fields.length === 0) return doc;
  if (!fields.every(([path, wanted]) => wanted && !isDoc(wanted) && !path.includes('.'))) {
    return mingo.find([clone(doc)], {}, projection).all()[0] as Doc;
  }
  return Object.fromEntries(
    ['_id', ...Object.keys(projection)].flatMap((key) => (key in doc ? [[key, doc[key]]] : [])),
  );
}

function checkConflicts(update: Doc): void {
  const paths = Object.values(update).flatMap((fields) => Object.keys(fields));
  const twice = paths.find((path, index) =>
    paths.some((other, at) => at !== index && `${other}.`.startsWith(`${path}.`)),
  );
  if (twice) throw new ServerError(40, 'ConflictingUpdateOperators', `updating ${twice} would create a conflict`);
}

function updated(old: Doc, update: Doc | Doc[], isNew: boolean): Doc {
  if (Array.isArray(update)) return mingo.aggregate([clone(old)], update)[0] as Doc;
  if (!Object.keys(update).some((key) => key.startsWith('$'))) return { _id: old._id, ...update };
  checkConflicts(update);
  const { _id, ...doc } = clone(old);
  let id = _id;
  for (const [operator, { _id: givenId, ...fields }] of Object.entries(clone(update))) {
    if (operator === '$setOnInsert' && !isNew) continue;
    id ??= givenId;
    if (operator === '$unset') for (const path in fields) fields[path] = '';
    if (Object.keys(fields).length > 0)
      mingo.update(doc, { [operator === '$setOnInsert' ? '$set' : operator]: fields });
  }
  return { _id: id, ...doc };
}

export class Collection {
  readonly indexes: Doc[] = [{ name: '_id_', key: { _id: 1 } }];
  readonly #docs = new Map<unknown, Doc>();
  /** The keys of the unique indexes that are taken. */
  readonly #taken = new Set<string>();

  addIndex(index: Doc): void {
    if (this.indexes.some(({ name }) => name === index.name)) return;
    this.indexes.push(index);
    for (const doc of this.#docs.values()) for (const key of this.#uniqueKeys(doc)) this.#taken.add(key);
  }

  find(query: Doc = {}, sort?: Doc): Doc[] {
    const entries = Object.entries(query);
    const plain = entries.filter(([path, value]) => typeof value !== 'object' && !/[$.]/.test(path));
    const all = plain.some(([path]) => path === '_id') ? [this.#docs.get(query._id) ?? []].flat() : this.#docs.values();
    const rest = plain.length < entries.length && new mingo.Query(query);
    const found: Doc[] = [];
    for (const doc of all) {
      const isEqual = ([path, value]: [string, unknown]): boolean =>
        doc[path] === value || (Array.isArray(doc[path]) && doc[path].includes(value));
      if (plain.every(isEqual) && (!rest || rest.test(doc))) found.push(doc);
    }
    return found.length > 1 && Object.keys(sort ?? {}).length > 0
      ? mingo.find<Doc>(found, {}).sort(sort!).all()
      : found;
  }

  insert(given: Doc): Doc {
    const doc = { ...given, _id: given._id ?? fromBson({ id: new ObjectId() }).id };
    if (this.#docs.has(doc._id)) throw new ServerError(11_000, 'DuplicateKey', 'E11000 duplicate key error: _id_');
    return this.#put(doc);
  }

  update(old: Doc, update: Doc | Doc[]): Doc {
    return this.#put(updated(old, update, false), old);
  }

  upsert(query: Doc, update: Doc | Doc[]): Doc {
    const isCondition = (value: unknown): boolean => isDoc(value) && Object.keys(value).some((key) => key[0] === '$');
    const fixed = Object.entries(query).filter(([path, value]) => path[0] !== '$' && !isCondition(value));
    return this.insert(updated(updated({}, { $set: Object.fromEntries(fixed) }, true), update, true));
  }

  remove(doc: Doc): void {
    this.#docs.delete(doc._id);
    for (const key of this.#uniqueKeys(doc)) this.#taken.delete(key);
  }

  #put(doc: Doc, old?: Doc): Doc {
    if (typeof doc._id === 'object') throw new Error('an _id that is a document');
    const [keys, own] = [this.#uniqueKeys(doc), old ? this.#uniqueKeys(old) : []];
    const clash = keys.find((key) => this.#taken.has(key) && !own.includes(key));
    if (clash) throw new ServerError(11_000, 'DuplicateKey', `E11000 duplicate key error: ${clash}`);
    for (const key of own) this.#taken.delete(key);
    for (const key of keys) this.#taken.add(key);
    this.#docs.set(doc._id, doc);
    return doc;
  }

  #uniqueKeys(doc: Doc): string[] {
    return this.indexes.flatMap(({ name, key, unique, sparse, partialFilterExpression: partial }) => {
      if (!unique || (partial && !new mingo.Query(partial).test(doc))) return [];
      const values = Object.keys(key).map((path) => path.split('.').reduce((value, step) => value?.[step], doc));
      return sparse && values.every((value) => value === undefined) ? [] : [JSON.stringify([name, values])];
    });
  }
}
