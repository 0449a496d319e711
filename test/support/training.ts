// Mail for a spam filter to learn from.
import { ALICE, type Site } from './site.ts';

/** A message of about 4 kB whose words no other number's message shares. */
export function sampleMessage(number: number): string {
  const word = (index: number): string =>
    `${number}-${index}`.replace(/./g, (character) => 'bakedfilmos'['0123456789-'.indexOf(character)]);
  const lines = Array.from({ length: 60 }, (_, line) => Array.from({ length: 8 }, (_, at) => word(line * 8 + at)));
  const header = [
    `From: sender@example.net`,
    `To: ${ALICE}`,
    `Message-ID: <${number}@example.net>`,
    `Subject: ${number}`,
  ];
  return [...header, '', ...lines.map((words) => words.join(' ')), ''].join('\r\n');
}

/** Puts messages into Alice's INBOX, before a server is started. */
export function fillInbox(site: Site, count: number): void {
  const files = Array.from({ length: count }, (_, number) => [
    `home/alice/Maildir/cur/${1_700_000_000 + number}.M1P1.sample:2,S`,
    sampleMessage(number),
  ]);
  site.write(Object.fromEntries(files));
}
