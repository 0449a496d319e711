// Finds the method for a URI: RFC 5435 §3.2.
import { type BaseContext, quote, type Run, ScriptError, type Services } from '../../core/index.ts';
import { percentEncode } from './mailto-uri.ts';
import { mailto } from './mailto.ts';
import { NOTIFY_METHOD, type NotifyMethod } from './method.ts';

/** The built-in methods and those that plugins have bound, one for each scheme. */
export function notifyMethods(services: Services): readonly NotifyMethod[] {
  return [...new Map([mailto, ...services.all(NOTIFY_METHOD)].map((method) => [method.scheme, method])).values()];
}

/** The method for the URI's scheme. */
export function findMethod(uri: string, { services }: BaseContext): NotifyMethod | undefined {
  return notifyMethods(services).find(({ scheme }) => uri.slice(0, scheme.length + 1).toLowerCase() === `${scheme}:`);
}

/** Throws a `ScriptError` unless there is a method that accepts the URI. */
export function checkedMethod(uri: string, context: BaseContext): NotifyMethod {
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

/** `checkedMethod` for a test: it gives no error and no warning. */
export function validMethod(uri: string, run: Run): NotifyMethod | undefined {
  try {
    return checkedMethod(uri, { services: run.services, setting: (setting) => run.setting(setting), warn: () => {} });
  } catch (error) {
    if (error instanceof ScriptError) return undefined;
    throw error;
  }
}
