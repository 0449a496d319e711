// RFC 5235.
import {
  andThen,
  type Argument,
  type Awaitable,
  defineExtension,
  defineTest,
  flag,
  keyList,
  type Keys,
  type Run,
  ScriptError,
} from '../../core/index.ts';
import { defineScanner } from './settings.ts';
import { headerVerdict, hostVerdict } from './verdict.ts';

const spam = defineScanner('spamtest', 10);
const virus = defineScanner('virustest', 5);

const singleKey: Argument<Keys> = { ...keyList(), kind: 'string' };

/** §3.1: a message that was not tested has the result 0, and counts as none. */
function compare(key: Keys, result: number | undefined, run: Run): Awaitable<boolean> {
  return key.test(run, [String(result ?? 0)], result === undefined ? 0 : 1);
}

const spamTest = defineTest({
  name: 'spamtest',
  tags: { percent: flag() },
  positional: { value: singleKey },
  compile({ percent, value }, context) {
    if (percent && !context.uses('spamtestplus')) {
      throw new ScriptError('":percent" needs require "spamtestplus"; at the top of the script');
    }
    // The host's score goes first: a sender can write any header field, but not that.
    return (run) =>
      andThen(hostVerdict(spam, run) ?? headerVerdict(spam, run), (verdict) =>
        compare(value, percent ? verdict?.percent : verdict?.result, run),
      );
  },
});

const virusTest = defineTest({
  name: 'virustest',
  positional: { value: singleKey },
  compile:
    ({ value }) =>
    (run) =>
      andThen(headerVerdict(virus, run), (verdict) => compare(value, verdict?.result, run)),
});

export const spamtest = defineExtension({
  name: 'spamtest',
  specification: 'RFC 5235',
  optIn: true,
  tests: [spamTest],
  settings: [spam.statusType, spam.statusHeader, spam.maxValue, spam.maxHeader, spam.textValue],
});

export const spamtestPlus = defineExtension({ ...spamtest, name: 'spamtestplus' });

export const virustest = defineExtension({
  name: 'virustest',
  specification: 'RFC 5235',
  optIn: true,
  tests: [virusTest],
  settings: [virus.statusType, virus.statusHeader, virus.maxValue, virus.maxHeader, virus.textValue],
});
