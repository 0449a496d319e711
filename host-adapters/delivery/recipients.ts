import {
  type Accounts,
  defineSetting,
  parsePath,
  recipientDelimiterSetting,
  type Settings,
  settingTypes,
  type User,
} from '../../core/index.ts';

export const detailMailboxSetting = defineSetting({
  name: 'lmtp_save_to_detail_mailbox',
  type: settingTypes.boolean,
  default: 'no',
  summary: 'Keep mail for user+detail@domain in the mailbox "detail", if that exists.',
});

export const originalRecipientSetting = defineSetting({
  name: 'lda_original_recipient_header',
  type: settingTypes.text,
  summary: 'The header field that holds the original recipient when the envelope does not, such as X-Original-To.',
});

export const deliverySettings = [detailMailboxSetting, originalRecipientSetting] as const;

/** The account behind an address. */
export interface Recipient {
  readonly user: User;
  /** What follows the delimiter in `user+detail@domain`. */
  readonly detail?: string;
}

/** Finds the account with the whole address as its name, or else with the address less its detail. */
export async function findRecipient(
  address: string,
  accounts: Accounts,
  settings: Settings,
): Promise<Recipient | undefined> {
  const path = parsePath(address);
  if (!path) return undefined;
  const { localPart, domain } = path;
  const suffix = domain && `@${domain}`;
  const exact = await accounts.find(localPart + suffix);
  if (exact) return { user: exact };
  // As in Dovecot and Postfix, each character of the setting is a delimiter.
  const delimiters = settings.get(recipientDelimiterSetting);
  const at = localPart.split('').findIndex((character) => delimiters.includes(character));
  const user = at > 0 ? await accounts.find(localPart.slice(0, at) + suffix) : undefined;
  return user && { user, detail: localPart.slice(at + 1) };
}
