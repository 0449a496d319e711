import { defineSetting, settingTypes } from '../../core/index.ts';

const { boolean, count, duration, text } = settingTypes;

export const settings = {
  minPeriod: defineSetting({
    name: 'sieve_vacation_min_period',
    type: duration,
    default: '1d',
    summary: 'The shortest time between two replies to one sender. 0 lets a script answer every message.',
  }),
  maxPeriod: defineSetting({
    name: 'sieve_vacation_max_period',
    type: duration,
    default: '0',
    summary: 'The longest time between two replies that a script can ask for. 0 means no limit.',
  }),
  defaultPeriod: defineSetting({
    name: 'sieve_vacation_default_period',
    type: duration,
    default: '7d',
    summary: 'The time between two replies to one sender, when the script names none.',
  }),
  maxSubject: defineSetting({
    name: 'sieve_vacation_max_subject_codepoints',
    type: count,
    default: '256',
    summary: "The most code points in a reply's subject; a longer one is cut. 0 means no limit.",
  }),
  defaultSubject: defineSetting({
    name: 'sieve_vacation_default_subject',
    type: text,
    summary: 'The subject of a reply when neither the script nor the message has one. By default, "Automated reply".',
  }),
  subjectTemplate: defineSetting({
    name: 'sieve_vacation_default_subject_template',
    type: text,
    summary: 'The subject of a reply when the script gives none, with %$ for the original. By default, "Auto: %$".',
  }),
  usesOriginalRecipient: defineSetting({
    name: 'sieve_vacation_use_original_recipient',
    type: boolean,
    default: 'no',
    summary: "Count the envelope's original recipient, such as an alias, as one of the user's addresses.",
  }),
  skipsRecipientCheck: defineSetting({
    name: 'sieve_vacation_dont_check_recipient',
    type: boolean,
    default: 'no',
    summary: 'Also answer mail whose header does not name the user, which RFC 5230 forbids.',
  }),
  sendsFromRecipient: defineSetting({
    name: 'sieve_vacation_send_from_recipient',
    type: boolean,
    default: 'no',
    summary: "Send replies with the user's address as the envelope sender, in place of <>.",
  }),
  ignoresEnvelope: defineSetting({
    name: 'sieve_vacation_to_header_ignore_envelope',
    type: boolean,
    default: 'no',
    summary: "Take a reply's To field from the message's header even when the envelope sender differs, as with SRS.",
  }),
};
