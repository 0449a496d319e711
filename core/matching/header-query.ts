import { andThen, type Awaitable } from '../awaitable.ts';
import { type Argument, stringList, type Value } from '../language/arguments.ts';
import { definePoint } from '../language/definitions.ts';
import { type Field, type Header, isFieldName } from '../message/header.ts';
import type { Run } from '../program/run.ts';
import { quote } from '../text.ts';

/** How a test finds its header fields. Tags change it one aspect at a time. */
export interface HeaderQuery {
  /** Tells apart the queries that depend on nothing but the message. `undefined` for any other. */
  readonly id: string | undefined;
  /** The headers to look in, when that is not the message's own. */
  headers?(run: Run): Awaitable<readonly Header[]>;
  /** Narrows down the fields that were found in one header. */
  select?(fields: readonly Field[]): readonly Field[];
  /** What the `header` test compares, when that is not the field's text. */
  values?(field: Field, run: Run): readonly string[];
}

/** Where tags go that change which fields a test reads. */
export const HEADER_QUERY = definePoint({
  name: 'header query',
  combine: (changes: readonly ((query: HeaderQuery) => HeaderQuery)[]) =>
    changes.reduce<HeaderQuery>((query, change) => change(query), { id: '' }),
});

/** The fields with any of the names, in the order of the names. */
export function findFields(query: HeaderQuery, names: readonly string[], run: Run): Awaitable<readonly Field[]> {
  const within = (header: Header): readonly Field[] => {
    const fields = names.length === 1 ? header.all(names[0] as string) : names.flatMap((name) => header.all(name));
    return query.select ? query.select(fields) : fields;
  };
  return query.headers ? andThen(query.headers(run), (headers) => headers.flatMap(within)) : within(run.message.header);
}

/** A list of field names, in lower case. An impossible name matches nothing and is no error (RFC 5228 §2.4.2.2). */
export function fieldNames(): Argument<Value<readonly string[]>> {
  return stringList((name, context) => {
    if (isFieldName(name)) return name.toLowerCase();
    const hint = name.endsWith(':') ? '; leave out the colon' : '';
    context.warn(`${quote(name)} cannot be the name of a header field, so it never matches${hint}`);
    return '';
  });
}
