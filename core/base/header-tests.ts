// RFC 5228 §5.1, §5.5 and §5.7.
import { andThen, type Awaitable } from '../awaitable.ts';
import { ScriptError } from '../errors.ts';
import type { Value } from '../language/arguments.ts';
import { defineTest } from '../language/definitions.ts';
import { ADDRESS_PART } from '../matching/address-parts.ts';
import { fieldNames, findFields, HEADER_QUERY, type HeaderQuery } from '../matching/header-query.ts';
import { keyList } from '../matching/keys.ts';
import type { ValueSource } from '../matching/source.ts';
import type { Field } from '../message/header.ts';
import type { Run } from '../program/run.ts';
import { quote } from '../text.ts';

/** §5.1 restricts the test to fields that hold addresses. Nobody can tell that of a private field, so those pass. */
const ADDRESS_FIELD =
  /^(x-.*|(.*-)?(from|to|cc|bcc|sender|author|recipient|address)|return-path|(read-)?receipt.*|for-(approval|handling|comment)|registered-mail-reply-requested-by|approved(-by)?)$/;

function fieldSource(
  aspect: string,
  query: HeaderQuery,
  names: Value<readonly string[]>,
  collect: (field: Field, values: string[], run: Run) => void,
): ValueSource {
  return {
    id: query.id !== undefined && names.constant ? `${aspect} ${query.id} ${names.constant.join(':')}` : undefined,
    isCheap: !query.headers,
    read: (run) =>
      andThen(findFields(query, names(run), run), (fields) => {
        const values: string[] = [];
        for (const field of fields) collect(field, values, run);
        return values;
      }),
  };
}

export const header = defineTest({
  name: 'header',
  accepts: { query: HEADER_QUERY },
  positional: { names: fieldNames(), keys: keyList() },
  compile: ({ query, names, keys }) =>
    keys.against(
      fieldSource('header', query, names, (field, values, run) => {
        if (query.values) values.push(...query.values(field, run));
        else values.push(field.text);
      }),
    ),
});

/** A field that cannot be read counts as one address; an empty field or group as none (RFC 5231 §4.2). */
function countAddresses({ addresses, value }: Field): number {
  return addresses.length || Number(!/^$|^[^:@<]*:\s*;$/.test(value));
}

export const address = defineTest({
  name: 'address',
  accepts: { query: HEADER_QUERY, part: ADDRESS_PART },
  positional: { names: fieldNames(), keys: keyList() },
  compile({ query, part, names, keys }) {
    const other = query.headers ? undefined : names.constant?.find((name) => name && !ADDRESS_FIELD.test(name));
    if (other) throw new ScriptError(`the field ${quote(other)} holds no addresses; use the "header" test`);
    const source = fieldSource(`address:${part.name}`, query, names, (field, values, run) => {
      // Only ":all" can match a field in which no address is valid (§2.7.4).
      if (field.addresses.length === 0 && part.name === 'all') values.push(field.value);
      for (const each of field.addresses) {
        const value = part.extract(each, run);
        if (value !== undefined) values.push(value);
      }
    });
    const count = (run: Run): Awaitable<number> =>
      andThen(findFields(query, names(run), run), (fields) =>
        fields.reduce((sum, each) => sum + countAddresses(each), 0),
      );
    return keys.against({ ...source, count });
  },
});

export const exists = defineTest({
  name: 'exists',
  accepts: { query: HEADER_QUERY },
  positional: { names: fieldNames() },
  compile:
    ({ query, names }) =>
    (run) =>
      andThen(query.headers?.(run) ?? [run.message.header], (headers) =>
        names(run).every((name) => headers.some((each) => each.first(name))),
      ),
});
