// The Sieve language: every capability that comes with Tamis and needs no plugin.
import { definePlugin } from '../core/index.ts';
import { asciiNumeric } from './ascii-numeric.ts';
import { copy } from './copy.ts';
import { date } from './date/index.ts';
import { encodedCharacter } from './encoded-character.ts';
import { envelope } from './envelope.ts';
import { environment } from './environment.ts';
import { index } from './field-index.ts';
import { fileinto } from './fileinto.ts';
import { imap4flags } from './imap4flags/index.ts';
import { content } from './list-content.ts';
import { others } from './list-others.ts';
import { outgoing } from './list-outgoing.ts';
import { mailbox } from './mailbox.ts';
import { regex } from './regex/index.ts';
import { relational } from './relational.ts';
import { variables } from './variables/index.ts';

export const language = definePlugin({
  name: 'language',
  apiVersion: 1,
  extensions: [
    asciiNumeric,
    copy,
    date,
    encodedCharacter,
    envelope,
    environment,
    fileinto,
    imap4flags,
    index,
    mailbox,
    regex,
    relational,
    variables,
    ...content,
    ...outgoing,
    ...others,
  ],
});
