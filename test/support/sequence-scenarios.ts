// Sequences, rights and folder names, with what each must lead to on any server.

/** One user's setup. The mailboxes A, B, C and D exist. */
export interface Scenario {
  /**
   * Scripts by the setting that names each, with `main` for the user's own. Unless a script starts with `require` or
   * `#`, the usual capabilities are required for it.
   */
  readonly scripts?: Readonly<Record<string, string>>;
  /** More scripts, by their paths in the user's home. */
  readonly files?: Readonly<Record<string, string>>;
  /** The account's extra fields. */
  readonly fields?: string;
  /** What follows the user's name in the recipient's local part. */
  readonly detail?: string;
  /** The local part that the header names, when that is not the user's. */
  readonly addressee?: string;
  /** In order: `MAILBOX [FLAGS]` for each copy, `to NAME` for each mail sent, `+MAILBOX` if subscribed, or a 4xx or 5xx. */
  readonly result: string;
  /** Dovecot's result, where docs/locations.md says that it differs. */
  readonly dovecot?: string;
}

type Scenarios = Record<string, Scenario>;

const copy = (mailbox: string): string => `fileinto :copy "${mailbox}";`;
const move = (mailbox: string): string => `fileinto "${mailbox}";`;
const forward = (name: string): string => `redirect :copy "${name}@example.net";`;
const VACATION = 'require "vacation"; vacation "Away";';
const REJECT = 'require "reject"; reject "No";';
/** Files into A with the capability, and into B without. */
const probe = (name: string): string =>
  `require ["ihave", "fileinto"]; if ihave "${name}" { fileinto "A"; } else { fileinto "B"; }`;
/** Files into A if it compiles. */
const needing = (name: string): string => `require ["fileinto", "${name}"]; fileinto "A";`;

function row(scripts: Scenario['scripts'], result: string, rest: Omit<Scenario, 'result'> = {}): Scenario {
  return { scripts, result, ...rest };
}

const order: Scenarios = {
  'with no script, the message is kept': row({}, 'INBOX'),
  'before, own and after scripts all run': row(
    { before: copy('A'), main: copy('B'), after: copy('C') },
    'A, B, C, INBOX',
  ),
  'before and after scripts run without an own script': row({ before: copy('A'), after: move('B') }, 'A, B'),
  'before scripts are numbered up to a gap': row(
    { before: copy('A'), before2: copy('B'), before4: copy('C') },
    'A, B, INBOX',
  ),
  'after scripts are numbered up to a gap': row(
    { after: copy('A'), after2: copy('B'), after4: copy('C') },
    'A, B, INBOX',
  ),
  'numbering needs the first, which has no number': row({ before1: copy('A'), before2: copy('B') }, 'INBOX'),

  'a missing file is no gap': row({ before2: move('A') }, 'A', { fields: 'sieve_before=~/missing.sieve' }),
  'a directory runs in byte order, and only its .sieve files': row({}, 'A, B, C', {
    fields: 'sieve_before=~/d',
    files: {
      'd/10.sieve': copy('A'),
      'd/9.sieve': copy('B'),
      'd/Z.sieve': move('C'),
      'd/a.sieve': move('D'),
      'd/0.txt': move('D'),
      'd/0/0.sieve': move('D'),
    },
  }),
  'name= picks one script of a directory': row({}, 'B, INBOX', {
    fields: 'sieve_after=file:~/d;name=b',
    files: { 'd/a.sieve': copy('A'), 'd/b.sieve': copy('B') },
  }),
  'the default script runs for a user with none': row(
    { before: copy('A'), default: copy('B'), after: move('C') },
    'A, B, C',
  ),
  'an own script replaces the default, even an empty one': row({ main: '#', default: move('A') }, 'INBOX'),
  'a broken own script does not bring in the default': row({ main: 'nonsense;', default: move('A') }, 'INBOX'),
  'a missing default script is no script': row({ after: move('A') }, 'A', { fields: 'sieve_default=~/missing.sieve' }),
  'scripts in sieve_global are included by name': row({ main: 'require "include"; include :global "g";' }, 'A', {
    fields: 'sieve_global=~/g',
    files: { 'g/g.sieve': move('A') },
  }),
};

const keeping: Scenarios = {
  'fileinto ends the sequence': row({ before: move('A'), main: move('B'), after: move('C') }, 'A'),
  'discard ends the sequence': row({ before: 'discard;', main: move('B') }, ''),
  'redirect ends the sequence': row({ main: 'redirect "x@example.net";', after: move('A') }, 'to x'),
  'stop ends only its script': row({ before: `stop; ${move('A')}`, main: move('B') }, 'B'),
  'keep passes the message on, and stores nothing itself': row(
    { before: `${move('A')} keep;`, main: move('B') },
    'A, B',
  ),
  'keep passes the message on in spite of discard': row({ before: 'discard; keep;', main: move('B') }, 'B'),
  'a later script can discard what an earlier one kept': row({ main: 'keep;', after: 'discard;' }, ''),
  'fileinto "INBOX" ends the sequence': row({ main: move('INBOX'), after: move('A') }, 'INBOX'),
  'fileinto "INBOX" beside keep stands': row({ main: `${move('INBOX')} keep;`, after: move('A') }, 'A, INBOX'),
  'keep beside fileinto "INBOX" still passes on': row({ main: `keep; ${move('INBOX')}`, after: move('A') }, 'A, INBOX'),
  'a copy in INBOX stands when a later script discards': row({ before: copy('INBOX'), main: 'discard;' }, 'INBOX'),
  'variables do not pass on': row({ before: 'set "a" "A";', main: 'fileinto "B${a}";' }, 'B'),
  'edited headers pass on': row(
    { before: 'require "editheader"; addheader "X-A" "1";', main: `if exists "X-A" { ${move('A')} }` },
    'A',
    { fields: 'sieve_extensions=+editheader' },
  ),
};

const once: Scenarios = {
  'a folder gets one copy': row({ before: copy('A'), main: copy('A'), after: move('A') }, 'A', { dovecot: 'A, INBOX' }),
  'INBOX gets one copy': row({ before: copy('INBOX'), main: `${copy('inbox')} keep;`, after: 'keep;' }, 'INBOX'),
  'an address gets one copy': row(
    { before: forward('x'), main: forward('x') + forward('y'), after: forward('x') },
    'INBOX, to x, to y',
  ),
  'a repeated redirect still cancels keep': row({ before: forward('x'), main: 'redirect "x@example.net";' }, 'to x', {
    dovecot: 'INBOX, to x',
  }),
  'a sender gets one reply': row({ before: VACATION, main: VACATION }, 'INBOX, to sender'),
  'a sender gets one reply, though the texts differ': row(
    { before: VACATION, main: VACATION.replace('Away', 'Out') },
    'INBOX, to sender',
  ),
  'a later script runs on after its second vacation': row(
    { before: VACATION, main: `require "fileinto"; ${VACATION} ${move('A')}` },
    'A, to sender',
  ),
  'reject ends the sequence': row({ before: REJECT, main: move('A') }, '550', { dovecot: 'to sender' }),
  'reject after an earlier copy': row({ before: copy('A'), main: REJECT }, 'A, 550', { dovecot: 'A, to sender' }),
  'reject after an earlier keep': row({ before: 'keep;', main: REJECT }, '550', { dovecot: 'to sender' }),
  'a sender who is refused gets no vacation reply': row({ before: VACATION, main: REJECT }, '550', {
    dovecot: 'to sender',
  }),
  'the limit on redirects is for the whole sequence': row({ before: forward('x'), main: forward('y') }, 'INBOX, to x', {
    fields: 'sieve_max_redirects=1',
  }),
  'the limit on actions is for the whole sequence': row(
    { before: copy('A') + copy('B'), main: move('C') },
    'A, B, INBOX',
    { fields: 'sieve_max_actions=2' },
  ),
};

const discarding: Scenarios = {
  'the discard script gets a discarded message': row({ main: 'discard;', after: move('A'), discard: move('B') }, 'B'),
  'the discard script gets what a before script discards': row({ before: 'discard;', discard: move('B') }, 'B'),
  'the discard script gets what the last script discards': row({ after: 'discard;', discard: move('B') }, 'B'),
  'the discard script has no implicit keep': row({ main: 'discard;', discard: copy('B') }, 'B'),
  'the discard script can keep': row({ main: 'discard;', discard: 'keep;' }, 'INBOX'),
  'an empty discard script discards': row({ main: 'discard;', discard: '#' }, ''),
  'the discard script is not for a kept message': row({ main: 'discard; keep;', discard: move('B') }, 'INBOX'),
  'the discard script is not for a filed message': row(
    { before: copy('A'), main: 'discard;', discard: move('B') },
    'A',
  ),
  'the discard script is not for a forwarded message': row(
    { main: `${forward('x')} discard;`, discard: move('B') },
    'to x',
  ),
  'the discard script runs after a vacation reply': row(
    { main: `${VACATION} discard;`, discard: move('B') },
    'B, to sender',
  ),
  'the discard script runs after reject': row({ main: REJECT, discard: move('B') }, 'B, 550', {
    dovecot: 'B, to sender',
  }),
};

const flags: Scenarios = {
  'flags of an implicit keep reach INBOX': row({ before: 'addflag "a";', main: '#' }, 'INBOX [a]'),
  'flags of an explicit keep reach INBOX': row({ before: 'keep :flags "a";', main: '#' }, 'INBOX [a]'),
  'flags add up along the sequence': row(
    { before: 'addflag "a";', main: 'addflag "b";', after: 'addflag "c";' },
    'INBOX [a b c]',
  ),
  'flags reach a later fileinto': row({ before: 'addflag "a";', main: move('A') }, 'A [a]'),
  'flags of an explicit keep do not reach a later fileinto': row({ before: 'keep :flags "a";', main: move('A') }, 'A'),
  'a later script sees the flags': row({ before: 'addflag "a";', main: `if hasflag "a" { ${move('A')} }` }, 'A [a]'),
  'a later script can remove a flag': row({ before: 'addflag ["a", "b"];', main: 'removeflag "a";' }, 'INBOX [b]'),
  'a later script can replace the flags': row({ before: 'addflag "a";', main: 'setflag "b";' }, 'INBOX [b]'),
  'flags of a later keep replace those of an earlier one': row(
    { before: 'keep :flags "a";', main: 'keep :flags "b";' },
    'INBOX [b]',
  ),
  'flags of a keep are dropped by a later plain keep': row({ before: 'keep :flags "a";', main: 'keep;' }, 'INBOX'),
  'flags of a keep, then added flags': row({ before: 'keep :flags "a";', main: 'addflag "b";' }, 'INBOX [a b]', {
    dovecot: 'INBOX [a]',
  }),
  'flags of a keep, then added flags and a keep': row(
    { before: 'keep :flags "a";', main: 'addflag "b"; keep;' },
    'INBOX [b]',
  ),
  'flags of two keeps, then an implicit keep': row(
    { before: 'keep :flags "a";', main: 'keep :flags "b";', after: '#' },
    'INBOX [b]',
  ),
  'flags of a copy in INBOX, then added flags': row(
    { before: 'fileinto :copy :flags "a" "INBOX";', main: 'addflag "b";' },
    'INBOX [b]',
    { dovecot: 'INBOX [a]' },
  ),
  'flags of a copy in INBOX, then a keep with flags': row(
    { before: 'fileinto :copy :flags "a" "INBOX";', main: 'keep :flags "b";' },
    'INBOX [b]',
    { dovecot: 'INBOX [a]' },
  ),
  'flags after a copy in INBOX that has none': row({ before: copy('INBOX'), main: 'addflag "b";' }, 'INBOX [b]', {
    dovecot: 'INBOX',
  }),
  'flags of the last of two copies for one folder win': row(
    { before: 'fileinto :copy :flags "a" "A";', main: 'fileinto :copy :flags "b" "A";' },
    'A [b], INBOX',
    { dovecot: 'A [a], INBOX' },
  ),
  'a later copy without flags leaves them': row(
    { before: 'fileinto :copy :flags "a" "A";', main: copy('A') },
    'A [a], INBOX',
  ),
  "a failed script's flags are dropped": row(
    { before: 'addflag "a";', main: `addflag "b"; ${move('Missing')}` },
    'INBOX [a]',
    { dovecot: 'INBOX' },
  ),
  'flags stand when a later script does not compile': row({ before: 'addflag "a";', main: 'nonsense;' }, 'INBOX [a]'),
};

const ERRORS = {
  'a compile error': 'nonsense;',
  'a run-time error': 'set "a" "no address"; redirect "${a}";',
  'a missing folder': move('Missing'),
};
const DOVECOT_AFTER_DISCARD: Record<string, string> = { 'a compile error': '', 'a run-time error': 'INBOX, 451' };
const errors: Scenarios = {};
for (const [kind, error] of Object.entries(ERRORS)) {
  const broken = `${forward('y')} ${error} ${copy('D')}`;
  const sound = { before: copy('A') + forward('x'), main: copy('B'), after: move('C') };
  Object.assign(errors, {
    [`${kind} in the first script`]: row({ ...sound, before: broken }, 'INBOX'),
    [`${kind} in the second before script`]: row({ ...sound, before2: broken }, 'A, INBOX, to x'),
    [`${kind} in the own script`]: row({ ...sound, main: broken }, 'A, INBOX, to x'),
    [`${kind} in the default script`]: row({ before: copy('A'), default: broken, after: move('C') }, 'A, INBOX'),
    [`${kind} in the after script`]: row({ ...sound, after: broken }, 'A, B, INBOX, to x'),
    [`${kind} in the discard script`]: row({ main: 'discard;', discard: broken }, 'INBOX', {
      dovecot: DOVECOT_AFTER_DISCARD[kind],
    }),
    [`${kind} after a copy to INBOX`]: row({ before: copy('INBOX'), main: broken }, 'INBOX'),
    [`${kind} in a script that is not reached`]: row({ main: move('A'), after: broken, discard: broken }, 'A'),
    [`${kind} does not bring in the discard script`]: row({ main: `discard; ${error}`, discard: move('A') }, 'INBOX'),
  });
}

const GLOBAL_ONLY = { fields: 'sieve_global_extensions=+regex' };
const WITHOUT_REQUIRE = '#\nfileinto "A";';
const rights: Scenarios = {
  '+ adds a capability': row({ main: needing('editheader') }, 'A', { fields: 'sieve_extensions=+editheader' }),
  'a capability that is off by default is refused': row({ main: needing('editheader') }, 'INBOX'),
  '- takes a capability away': row({ main: probe('regex') }, 'B', { fields: 'sieve_extensions=-regex' }),
  '- also holds for global scripts': row({ before: probe('regex') }, 'B', { fields: 'sieve_extensions=-regex' }),
  'a list without signs replaces the default': row({ main: needing('copy') }, 'INBOX', {
    fields: 'sieve_extensions=fileinto',
  }),
  'a list without signs grants what it names': row({ main: 'require "fileinto"; fileinto "A";' }, 'A', {
    fields: 'sieve_extensions=fileinto',
  }),
  ...Object.fromEntries(
    ['before', 'default', 'after'].map((name) => [
      `the ${name} script has global rights`,
      row({ [name]: needing('regex') }, 'A', GLOBAL_ONLY),
    ]),
  ),
  'the discard script has global rights': row({ main: 'discard;', discard: needing('regex') }, 'A', GLOBAL_ONLY),
  'an own script lacks global rights, though its text was compiled with them': row(
    { main: needing('regex') },
    'INBOX',
    GLOBAL_ONLY,
  ),
  'ihave tells a global script of a global capability': row({ before: probe('regex') }, 'A', GLOBAL_ONLY),
  'ihave hides a global capability from an own script': row({ main: probe('regex') }, 'B', GLOBAL_ONLY),
  'a global capability need not be in sieve_extensions': row({ before: needing('editheader') }, 'A', {
    fields: 'sieve_global_extensions=+editheader',
  }),
  'a global list works without signs': row({ main: probe('regex') }, 'B', { fields: 'sieve_global_extensions=regex' }),
  'an own script gains nothing by being included': row({ before: 'require "include"; include :personal "p";' }, 'B', {
    ...GLOBAL_ONLY,
    files: { 'sieve/p.sieve': probe('regex') },
  }),
  'an included own script cannot require a global capability': row(
    { before: 'require "include"; include :personal "p";' },
    'INBOX',
    {
      ...GLOBAL_ONLY,
      files: { 'sieve/p.sieve': needing('regex') },
    },
  ),
  'a global script keeps its rights when a user includes it': row(
    { main: 'require "include"; include :global "g";' },
    'A',
    {
      fields: `${GLOBAL_ONLY.fields} sieve_global=~/g`,
      files: { 'g/g.sieve': needing('regex') },
    },
  ),
  'an implicit capability needs no require': row({ main: WITHOUT_REQUIRE }, 'A', {
    fields: 'sieve_implicit_extensions=+fileinto',
  }),
  'other users still need the require': row({ main: WITHOUT_REQUIRE }, 'INBOX'),
  'an implicit capability may still be required': row({ main: needing('copy') }, 'A', {
    fields: 'sieve_implicit_extensions=copy',
  }),
  'an implicit capability need not be in sieve_extensions': row({ main: needing('editheader') }, 'A', {
    fields: 'sieve_implicit_extensions=+editheader',
  }),
  'an implicit global capability is for global scripts': row({ before: WITHOUT_REQUIRE }, 'A', {
    fields: 'sieve_implicit_extensions=+fileinto sieve_global_extensions=+fileinto',
  }),
  'an implicit global capability is not for own scripts': row({ main: WITHOUT_REQUIRE }, 'INBOX', {
    fields: 'sieve_implicit_extensions=+fileinto sieve_global_extensions=+fileinto',
  }),
};

const AUTOCREATE = 'lda_mailbox_autocreate=yes';
const BY_DETAIL = 'require ["envelope", "subaddress", "fileinto"]; if envelope :detail "to" "x" { fileinto "A"; }';
const folders: Scenarios = {
  'INBOX has any case': row({ main: move('iNbOx') }, 'INBOX'),
  'inbox/ has any case': row({ main: 'fileinto :create "inbox/Sub";' }, 'INBOX/Sub'),
  'inbox/ in two cases is one folder': row(
    { main: 'fileinto :create "INBOX/Sub"; fileinto :create "inbox/Sub";' },
    'INBOX/Sub',
    { dovecot: 'INBOX/Sub, INBOX/Sub' },
  ),
  'inbox/ in another case finds the folder': row(
    { before: 'fileinto :copy :create "INBOX/Sub";', main: 'if mailboxexists "Inbox/Sub" { fileinto "A"; }' },
    'A, INBOX/Sub',
  ),
  'other names keep their case': row({ main: move('a') }, 'INBOX'),
  'names are UTF-8': row({ main: 'fileinto :create "Entwürfe & 日本";' }, 'Entwürfe & 日本'),
  'a missing folder can be created': row({ main: move('New/Sub') }, 'New/Sub', { fields: AUTOCREATE }),
  'a created folder can be subscribed to': row({ main: move('New') }, 'New, +New', {
    fields: `${AUTOCREATE} lda_mailbox_autosubscribe=yes`,
  }),
  'a folder from :create can be subscribed to': row({ main: 'fileinto :create "New";' }, 'New, +New', {
    fields: 'lda_mailbox_autosubscribe=yes',
  }),
  'an existing folder is not subscribed to': row({ main: move('A') }, 'A', {
    fields: `${AUTOCREATE} lda_mailbox_autosubscribe=yes`,
  }),
  'a folder that cannot be created keeps the message': row({ main: move('New//Sub') }, 'INBOX', { fields: AUTOCREATE }),
  'a detail follows the delimiter': row({ main: BY_DETAIL }, 'A', { detail: '+x' }),
  'sieve_user_email is an address that vacation answers for': row({ main: VACATION }, 'INBOX, to sender', {
    fields: 'sieve_user_email=me@example.org',
    addressee: 'me',
  }),
  'vacation does not answer for other addresses': row({ main: VACATION }, 'INBOX', { addressee: 'me' }),
};

const oldNames: Scenarios = {
  'sieve_global_path is the default script': row({ global_path: move('A') }, 'A'),
  'sieve_default wins over sieve_global_path': row({ global_path: move('A'), default: move('B') }, 'B'),
  ...Object.fromEntries(
    ['sieve_dir', 'sieve_storage'].map((name) => [
      `${name} holds the own scripts`,
      row({ main: 'require "include"; include "p";' }, 'A', {
        fields: `sieve=~/.dovecot.sieve ${name}=~/old`,
        files: { 'old/p.sieve': move('A') },
      }),
    ]),
  ),
};

/** Each site's settings, with the scenarios that run on it. */
export const SITES: readonly (readonly [settings: string, scenarios: Scenarios])[] = [
  ['', { ...order, ...keeping, ...once, ...discarding, ...flags, ...errors, ...rights, ...folders, ...oldNames }],
  [
    `recipient_delimiter = -_
    plugin {
      sieve_extensions = -regex +editheader +body -body -date envelope
      sieve_global_extensions = +regex +copy -copy
      sieve_before = ~/site.sieve
      sieve_before2 =
      sieve_global_dir = ~/g
      sieve_subaddress_sep = =
    }`,
    {
      'an empty value is a gap': row({ before3: move('A') }, 'INBOX'),
      'sieve_global_dir holds the global scripts': row({ main: 'require "include"; include :global "g";' }, 'A', {
        files: { 'g/g.sieve': move('A') },
      }),
      'in a list, + beats -': row({ main: probe('body') }, 'A'),
      'a name without a sign leaves the list relative': row({ main: probe('relational') }, 'A'),
      'each change in a list counts': row({ main: probe('date') }, 'B'),
      'in the global list too, + beats -': row({ main: probe('copy') }, 'B'),
      'the global list grants what the other list takes away': row({ after: probe('regex') }, 'A'),
      "a user's list replaces the site's": row({ main: probe('date') }, 'A', { fields: 'sieve_extensions=-body' }),
      "the site's before script runs": row({}, 'C', { files: { 'site.sieve': move('C') } }),
      "a user's empty value turns the site's script off": row({}, 'INBOX', {
        fields: 'sieve_before=',
        files: { 'site.sieve': move('C') },
      }),
      'each character of recipient_delimiter is one': row({ main: BY_DETAIL }, 'A', { detail: '_x' }),
      'the default delimiter is then none': row({ main: BY_DETAIL }, '550', { detail: '+x' }),
    },
  ],
];
