import { decodeOctets } from '../../../core/index.ts';
import type { Command } from '../command.ts';
import { ok, response } from '../replies.ts';

function accepted(text: string, warnings: readonly string[]): Buffer {
  return warnings.length > 0 ? response('OK', warnings.join('\n'), 'WARNINGS') : ok(text);
}

export const haveSpace: Command = {
  name: 'HAVESPACE',
  when: 'after login',
  takes: ['name', 'size'],
  async run({ scripts }, name, size) {
    await scripts.checkSpace(decodeOctets(name), Number(size.toString()));
    return ok('There is room.');
  },
};

export const putScript: Command = {
  name: 'PUTSCRIPT',
  when: 'after login',
  takes: ['name', 'script'],
  async run({ scripts, log }, name, content) {
    const warnings = await scripts.put(decodeOctets(name), content);
    log.count('put_count');
    log.count('put_bytes', content.length);
    return accepted('Stored.', warnings);
  },
};

export const checkScript: Command = {
  name: 'CHECKSCRIPT',
  when: 'after login',
  takes: ['script'],
  async run({ scripts, log }, content) {
    log.count('check_count');
    log.count('check_bytes', content.length);
    return accepted('The script is valid.', await scripts.check(content));
  },
};

export const setActive: Command = {
  name: 'SETACTIVE',
  when: 'after login',
  takes: ['name'],
  async run({ scripts }, name) {
    if (name.length > 0) return accepted('Activated.', await scripts.activate(decodeOctets(name)));
    await scripts.deactivate();
    return ok('Deactivated.');
  },
};
