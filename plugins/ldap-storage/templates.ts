import { expandUserVariables, type User } from '../../core/index.ts';

/** Hexadecimal escapes are valid both in a filter (RFC 4515 §3) and in a DN (RFC 4514 §2.4). */
function escape(value: string): string {
  return value.replace(/[\0 "#()*+,;<=>\\]/g, (character) => `\\${Buffer.from(character).toString('hex')}`);
}

/** Expands a base or a filter: the user's variables, `%{name}` for the script, and `%Dd` for `example,dc=org`. */
export function expandTemplate(template: string, user: User, scriptName: string): string {
  return template
    .split(/(%%|%\{name\}|%Dd)/)
    .map((part) => {
      if (part === '%{name}') return escape(scriptName);
      if (part === '%Dd') return expandUserVariables('%d', user, escape).replaceAll('.', ',dc=');
      return expandUserVariables(part, user, escape);
    })
    .join('');
}
