import { isIPv6 } from 'node:net';
import { defineSetting, type SettingType, settingTypes } from '../../core/index.ts';

const hostAndPort: SettingType<{ host: string; port: number }> = {
  name: 'host[:port]',
  parse(text) {
    if (isIPv6(text)) return { host: text, port: 25 };
    const [, bracketed, plain, port = 25] = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d+))?$/i.exec(text) ?? [];
    const host = bracketed ?? plain;
    if (host && Number(port) > 0 && Number(port) < 65_536) return { host, port: Number(port) };
    throw new Error('expected a host and an optional port, such as localhost:587 or [::1]:25');
  },
};

export const submissionHost = defineSetting({
  name: 'submission_host',
  type: hostAndPort,
  summary: 'The SMTP server for outgoing mail, on port 25 unless given; when set, `sendmail_path` is not used.',
});

export const submissionSsl = defineSetting({
  name: 'submission_ssl',
  type: settingTypes.oneOf('no', 'smtps', 'submissions', 'starttls'),
  default: 'no',
  summary: 'How the connection to `submission_host` is encrypted; `submissions` is another name for `smtps`.',
});

export const submissionTimeout = defineSetting({
  name: 'submission_timeout',
  type: settingTypes.duration,
  default: '30s',
  summary: 'How long to wait for each reply from `submission_host`, or for `sendmail_path` to finish; 0 is for ever.',
});

export const sendmailPath = defineSetting({
  name: 'sendmail_path',
  type: settingTypes.text,
  default: '/usr/sbin/sendmail',
  summary: 'The program that takes outgoing mail, with any arguments separated by spaces.',
});

export const sslClientCaFile = defineSetting({
  name: 'ssl_client_ca_file',
  type: settingTypes.text,
  summary: "A PEM file of the authorities to trust for `submission_host`, in place of Node's own.",
});

export const sslClientRequireValidCert = defineSetting({
  name: 'ssl_client_require_valid_cert',
  type: settingTypes.boolean,
  default: 'yes',
  summary: 'Whether the certificate of `submission_host` must be valid.',
});

/** Every setting that `outgoingMailFor` reads. */
export const transportSettings = [
  submissionHost,
  submissionSsl,
  submissionTimeout,
  sendmailPath,
  sslClientCaFile,
  sslClientRequireValidCert,
] as const;
