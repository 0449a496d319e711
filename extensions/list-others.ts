import { debug } from './debug.ts';
import { dovecotEnvironment } from './dovecot-environment.ts';
import { dovecotDuplicate, duplicate } from './duplicate.ts';
import { extlists } from './extlists/index.ts';
import { ihave } from './ihave.ts';
import { imapflags } from './imapflags.ts';
import { include } from './include/index.ts';
import { mailboxId } from './mailboxid.ts';
import { mboxMetadata, serverMetadata } from './metadata.ts';
import { spamtest, spamtestPlus, virustest } from './spamtest/index.ts';
import { specialUse } from './special-use.ts';
import { subaddress } from './subaddress.ts';
import { unicodeCasemap } from './unicode-casemap.ts';

export const others = [
  debug,
  dovecotEnvironment,
  duplicate,
  dovecotDuplicate,
  extlists,
  ihave,
  imapflags,
  include,
  mailboxId,
  mboxMetadata,
  serverMetadata,
  spamtest,
  spamtestPlus,
  specialUse,
  subaddress,
  unicodeCasemap,
  virustest,
] as const;
