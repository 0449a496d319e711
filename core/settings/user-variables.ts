import path from 'node:path';
import { ConfigError } from '../errors.ts';
import type { User } from '../ports/accounts.ts';
import { quote } from '../text.ts';

const VARIABLE = /%(%|([LU]?)(?:\{([^}]*)\}|([a-zA-Z0-9.-])))/g;

function homeOf(user: User, template: string): string {
  if (user.home) return user.home;
  throw new ConfigError(`${quote(template)} needs a home directory, and ${quote(user.name)} has none; set mail_home`);
}

function valueOf(variable: string, user: User, template: string): string {
  const at = user.name.indexOf('@');
  switch (variable) {
    case 'u':
    case 'user':
      return user.name;
    case 'n':
    case 'username':
      return at < 0 ? user.name : user.name.slice(0, at);
    case 'd':
    case 'domain':
      return at < 0 ? '' : user.name.slice(at + 1);
    case 'h':
    case 'home':
      return homeOf(user, template);
    default:
      throw new ConfigError(
        `${quote(template)} holds an unknown variable; use %u, %n, %d or %h, or %% for a percent sign`,
      );
  }
}

/**
 * Expands `%u`, `%n`, `%d` and `%h`, their long forms such as `%{user}`, and the modifiers `L` and `U`.
 * `escape` makes each value safe for the place where the text is going.
 */
export function expandUserVariables(
  template: string,
  user: User,
  escape: (value: string, isHome: boolean) => string = (value) => value,
): string {
  return template.replace(VARIABLE, (_, whole: string, modifier?: string, long?: string, short?: string) => {
    if (whole === '%') return '%';
    const variable = long ?? short ?? '';
    const value = valueOf(variable, user, template);
    const cased = modifier === 'L' ? value.toLowerCase() : modifier === 'U' ? value.toUpperCase() : value;
    return escape(cased, variable === 'h' || variable === 'home');
  });
}

/** Expands a path for a user. `~/` and relative paths start at the home directory. No user name can add a level. */
export function expandUserPath(template: string, user: User): string {
  const expanded = expandUserVariables(template.replace(/^~(?=\/|$)/, '.'), user, (value, isHome) => {
    if (isHome || !/[/\0]|^\.\.?$/.test(value)) return value;
    throw new ConfigError(`the user name ${quote(user.name)} cannot be part of the path ${quote(template)}`);
  });
  return path.isAbsolute(expanded) ? path.resolve(expanded) : path.resolve(homeOf(user, template), expanded);
}
