import { decodeOctets } from '../../../core/index.ts';
import type { Command } from '../command.ts';
import { line, literal, ok, string } from '../replies.ts';

export const listScripts: Command = {
  name: 'LISTSCRIPTS',
  when: 'after login',
  async run({ scripts }) {
    const lines = (await scripts.list()).map(({ name, active }) => line(string(name), ...(active ? ['ACTIVE'] : [])));
    return ok('Listed.', lines);
  },
};

export const getScript: Command = {
  name: 'GETSCRIPT',
  when: 'after login',
  takes: ['name'],
  async run({ scripts, log }, name) {
    const content = await scripts.get(decodeOctets(name));
    log.count('get_count');
    log.count('get_bytes', content.length);
    // Clients expect a literal even where a quoted string would do.
    return ok('Fetched.', [line(literal(content))]);
  },
};

export const deleteScript: Command = {
  name: 'DELETESCRIPT',
  when: 'after login',
  takes: ['name'],
  async run({ scripts, log }, name) {
    await scripts.delete(decodeOctets(name));
    log.count('deleted_count');
    return ok('Deleted.');
  },
};

export const renameScript: Command = {
  name: 'RENAMESCRIPT',
  when: 'after login',
  takes: ['old name', 'new name'],
  async run({ scripts, log }, from, to) {
    await scripts.rename(decodeOctets(from), decodeOctets(to));
    log.count('renamed_count');
    return ok('Renamed.');
  },
};
