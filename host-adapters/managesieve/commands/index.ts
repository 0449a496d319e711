import type { Command } from '../command.ts';
import type { Word } from '../requests.ts';
import { authenticate, unauthenticate } from './authenticate.ts';
import { deleteScript, getScript, listScripts, renameScript } from './manage.ts';
import { capability, logout, noop, startTls } from './session.ts';
import { checkScript, haveSpace, putScript, setActive } from './upload.ts';

/** In the order of RFC 5804 §2. */
const COMMANDS: readonly Command[] = [
  authenticate,
  startTls,
  logout,
  capability,
  haveSpace,
  putScript,
  listScripts,
  setActive,
  getScript,
  deleteScript,
  renameScript,
  checkScript,
  noop,
  unauthenticate,
];

export function commandNamed(word: Word | undefined): Command | undefined {
  const name = typeof word === 'string' && word.toUpperCase();
  return COMMANDS.find((command) => command.name === name);
}
