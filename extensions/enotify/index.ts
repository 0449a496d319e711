// RFC 5435.
import {
  andThen,
  type BaseContext,
  defineAction,
  defineExtension,
  defineState,
  defineTest,
  derive,
  keyList,
  quote,
  type Run,
  ScriptError,
  type Services,
  string,
  stringList,
  type Value,
} from '../../core/index.ts';
import { FILE_COPY } from '../fcc.ts';
import { shorten } from '../responses/index.ts';
import { defineModifier } from '../variables/index.ts';
import { maxNotifications, notifyAction } from './action.ts';
import { percentEncode } from './mailto-uri.ts';
import { mailto, mailtoSettings } from './mailto.ts';
import { type Notification, NOTIFY_METHOD, type NotifyMethod } from './method.ts';

export { detailLines, type Notify, notifyAction } from './action.ts';
export { parseMailto, percentEncode } from './mailto-uri.ts';
export { mailto, sendByMail } from './mailto.ts';
export { type Notification, NOTIFY_METHOD, type NotifyMethod } from './method.ts';

/** The answers for a method that gives none: §5 and RFC 8580 §6.1. */
const CAPABILITIES = new Map(Object.entries({ online: 'maybe', fcc: 'yes' }));

/** What reading a URI costs for each character, in the unit of `run.spend`. */
const URI_WORK = 20;

/** Whether the script, as far as it is compiled, has asked which methods there are. */
const PROBING = defineState('file', () => ({ hasAsked: false }));

/** The built-in methods and those that plugins have bound, one for each scheme. */
export function notifyMethods(services: Services): readonly NotifyMethod[] {
  return [...new Map([mailto, ...services.all(NOTIFY_METHOD)].map((method) => [method.scheme, method])).values()];
}

function findMethod(uri: string, { services }: BaseContext): NotifyMethod | undefined {
  return notifyMethods(services).find(({ scheme }) => uri.slice(0, scheme.length + 1).toLowerCase() === `${scheme}:`);
}

/** §3.2. */
function checkedMethod(uri: string, context: BaseContext): NotifyMethod {
  const method = findMethod(uri, context);
  if (!method) {
    const schemes = notifyMethods(context.services).map(({ scheme }) => `"${scheme}:"`);
    throw new ScriptError(`cannot notify by ${quote(uri)}; the URI must start with ${schemes.join(' or ')}`);
  }
  const [stray] = /[^\w.~:/?#[\]@!$&'()*+,;=%-]|%(?![\da-f]{2})/iu.exec(uri) ?? [];
  if (stray) throw new ScriptError(`write ${quote(stray)} as "${percentEncode(stray)}" in a URI`);
  method.check?.(uri, context);
  return method;
}

function validMethod(uri: string, run: Run): NotifyMethod | undefined {
  try {
    return checkedMethod(uri, { services: run.services, setting: (setting) => run.setting(setting), warn: () => {} });
  } catch (error) {
    if (error instanceof ScriptError) return undefined;
    throw error;
  }
}

function importanceLevel(text: string, context: BaseContext, isConstant: boolean): Notification['importance'] {
  const level = ([1, 2, 3] as const).find((each) => String(each) === text);
  if (level) return level;
  const problem = `the importance must be "1", "2" or "3", but is ${quote(text)}`;
  if (isConstant) throw new ScriptError(problem);
  context.warn(`${problem}; "2" is used`);
  return 2;
}

/** §3.5. */
function option(text: string): [name: string, value: string] {
  const [, name, value = ''] = /^([a-z\d][\w.-]*)=([^\0\r\n]*)$/i.exec(text) ?? [];
  if (!name) throw new ScriptError(`${quote(text)} is not an option; write "name=value" on one line`);
  return [name, value];
}

function defaultText({ message: { header } }: Run): string {
  return ['from', 'subject'].map((name) => shorten(header.first(name)?.text ?? '')).join(': ');
}

const notify = defineAction({
  name: 'notify',
  tags: { from: string(), importance: string(importanceLevel), options: stringList(option), message: string() },
  accepts: { copy: FILE_COPY },
  positional: { method: string() },
  compile({ from, importance, options, message, copy, method: uri }, context) {
    // §3.2 makes an unknown method an error only at run time, so that a script can test for it first.
    const isGuarded = context.state(PROBING).hasAsked && !findMethod(uri.constant ?? '', context);
    const methodOf: Value<NotifyMethod> = isGuarded
      ? (run) => checkedMethod(uri(run), run)
      : derive(uri, context, checkedMethod);
    if (from?.constant !== undefined) methodOf.constant?.checkFrom?.(from.constant);
    return (run) =>
      andThen(run.spend(uri(run).length * URI_WORK), () => {
        const [method, author, given] = [methodOf(run), from?.(run), message?.(run)];
        if (author !== undefined) method.checkFrom?.(author);
        return notifyAction.create({
          method,
          uri: uri(run),
          from: author,
          importance: importance?.(run) ?? 2,
          options: new Map(options?.(run)),
          message: given,
          text: given ?? defaultText(run),
          copy: copy?.(run),
        });
      });
  },
});

const validNotifyMethod = defineTest({
  name: 'valid_notify_method',
  positional: { uris: stringList() },
  compile({ uris }, context) {
    context.state(PROBING).hasAsked = true;
    return async (run) => {
      for (const uri of uris(run)) {
        await run.spend(uri.length * URI_WORK);
        if (!validMethod(uri, run)) return false;
      }
      return true;
    };
  },
});

const notifyMethodCapability = defineTest({
  name: 'notify_method_capability',
  positional: { uri: string(), capability: string((name) => name.toLowerCase()), keys: keyList() },
  compile({ uri, capability, keys }, context) {
    context.state(PROBING).hasAsked = true;
    return async (run) => {
      const [target, name] = [uri(run), capability(run)];
      await run.spend(target.length * URI_WORK);
      // RFC 8580 §6.1: a scheme alone is enough to ask about copies.
      const method = name === 'fcc' && /^[^:]*:$/.test(target) ? findMethod(target, run) : validMethod(target, run);
      const value = method && ((await method.capability?.(target, name, run)) ?? CAPABILITIES.get(name));
      return value !== undefined && keys.test(run, [value], value === '' ? 0 : 1);
    };
  },
});

export const enotify = defineExtension({
  name: 'enotify',
  specification: 'RFC 5435',
  commands: [notify],
  tests: [validNotifyMethod, notifyMethodCapability],
  tags: [defineModifier({ name: 'encodeurl', precedence: 15, isPiecewise: true, apply: percentEncode })],
  settings: [maxNotifications, ...mailtoSettings],
});
