// RFC 5233.
import {
  type Address,
  defineAddressPart,
  defineExtension,
  recipientDelimiterSetting,
  type Run,
} from '../core/index.ts';

/** As in Postfix and Dovecot, each character of the setting is a delimiter, and the leftmost one splits. */
function split({ localPart }: Address, run: Run): { user: string; detail?: string } {
  let parts: { user: string; detail?: string } = { user: localPart };
  for (const delimiter of run.setting(recipientDelimiterSetting)) {
    const at = parts.user.indexOf(delimiter);
    if (at >= 0) parts = { user: localPart.slice(0, at), detail: localPart.slice(at + delimiter.length) };
  }
  return parts;
}

export const subaddress = defineExtension({
  name: 'subaddress',
  specification: 'RFC 5233',
  tags: (['user', 'detail'] as const).map((name) =>
    defineAddressPart({ name, extract: (address, run) => split(address, run)[name] }),
  ),
});
