// RFC 5228 §8.2. After an error the parser goes on at the next ";", "{" or "}", so that one pass finds several.
import type { Findings } from './diagnostics.ts';
import { Lexer, type TokenKind } from './lexer.ts';
import type { ArgumentNode, CallNode, StringNode } from './syntax.ts';

/** §2.10.7 asks for at least 15. */
const MAX_NESTING = 64;
/** For each megabyte that a script has begun. Compiled, the shortest ones take 300 times the memory of their text. */
const MAX_CALLS = { commands: 50_000, tests: 25_000 };

export function parse(source: string, findings: Findings): CallNode[] {
  // Such a script would be all comment after its first "#".
  if (!source.includes('\n') && /\r./s.test(source)) {
    findings.error(source.indexOf('\r'), 'the lines end in CR alone; save the script with LF or CRLF');
  }
  return new Parser(source, findings).commands(0);
}

class Parser {
  readonly #lexer: Lexer;
  readonly #findings: Findings;
  readonly #megabytes: number;
  readonly #calls = { commands: 0, tests: 0 };
  #hasFailed = false;

  constructor(source: string, findings: Findings) {
    this.#lexer = new Lexer(source, findings);
    this.#findings = findings;
    this.#megabytes = Math.ceil(source.length / 2 ** 20);
  }

  commands(depth: number): CallNode[] {
    const commands: CallNode[] = [];
    while (!this.#at('end') && !(depth > 0 && this.#at('}'))) {
      if (this.#at('identifier')) commands.push(this.#command(depth));
      else {
        this.#expected('a command');
        if (this.#accept('}')) continue;
        this.#recover();
        if (this.#at('{')) this.#block(depth);
      }
    }
    return commands;
  }

  #command(depth: number): CallNode {
    const command = this.#start('commands');
    const isWhole = this.#rest(command, 0);
    command.size = this.#lexer.previousEnd - command.offset;
    if (isWhole && this.#accept(';')) return command;
    if (!isWhole || !this.#at('{')) {
      if (isWhole) this.#expected('";" or "{"', this.#at('}') || this.#at('end') ? this.#lexer.previousEnd : undefined);
      command.isBroken = true;
      if (this.#recover()) return command;
    }
    if (this.#at('{')) command.block = this.#block(depth);
    return command;
  }

  #block(depth: number): CallNode[] {
    const { offset } = this.#lexer;
    if (depth === MAX_NESTING) {
      this.#fail(offset, `blocks are nested more than ${MAX_NESTING} deep`);
      let open = 0;
      do {
        open += this.#at('{') ? 1 : this.#at('}') ? -1 : 0;
        this.#lexer.advance();
      } while (open > 0 && !this.#at('end'));
      return [];
    }
    this.#lexer.advance();
    const commands = this.commands(depth + 1);
    // After another error, an open block is more likely its echo than a mistake of its own.
    if (!this.#accept('}') && !this.#hasFailed) this.#fail(offset, 'this "{" has no closing "}"');
    return commands;
  }

  #start(kind: keyof typeof MAX_CALLS): CallNode {
    const { offset, text: name } = this.#lexer;
    const limit = MAX_CALLS[kind] * this.#megabytes;
    if (++this.#calls[kind] > limit) this.#findings.abort(offset, `the script has more than ${limit} ${kind}`);
    this.#lexer.advance();
    return { offset, name, arguments: [], tests: [], size: 0, hasTestList: false, block: undefined, isBroken: false };
  }

  /** Reads a call's arguments and tests. Gives false after a syntax error. */
  #rest(call: CallNode, depth: number): boolean {
    for (let argument = this.#argument(); argument !== undefined; argument = this.#argument()) {
      if (!argument) return false;
      call.arguments.push(argument);
    }
    if (this.#at('identifier')) return this.#test(call, depth);
    if (!this.#accept('(')) return true;
    call.hasTestList = true;
    do {
      if (!this.#test(call, depth)) return false;
    } while (this.#accept(','));
    return this.#accept(')') || this.#expected('"," or ")"');
  }

  #test(parent: CallNode, depth: number): boolean {
    if (!this.#at('identifier')) return this.#expected('a test');
    if (depth === MAX_NESTING) return this.#fail(this.#lexer.offset, `tests are nested more than ${MAX_NESTING} deep`);
    const test = this.#start('tests');
    parent.tests.push(test);
    return this.#rest(test, depth + 1);
  }

  /** Gives `undefined` when no argument follows, and false after a syntax error. */
  #argument(): ArgumentNode | undefined | false {
    const { offset, text, number } = this.#lexer;
    if (this.#accept('tag')) return { offset, kind: 'tag', name: text };
    if (this.#accept('number')) return { offset, kind: 'number', value: number };
    if (this.#accept('string')) return { offset, kind: 'string', strings: [{ offset, text }] };
    if (!this.#accept('[')) return undefined;
    const strings: StringNode[] = [];
    do {
      strings.push({ offset: this.#lexer.offset, text: this.#lexer.text });
      if (!this.#accept('string')) return this.#expected('a string');
    } while (this.#accept(','));
    return this.#accept(']') ? { offset, kind: 'string-list', strings } : this.#expected('"," or "]"');
  }

  /** Skips to a brace or past a semicolon, and tells whether it was a semicolon. */
  #recover(): boolean {
    while (!this.#at(';') && !this.#at('{') && !this.#at('}') && !this.#at('end')) this.#lexer.advance();
    return this.#accept(';');
  }

  #at(kind: TokenKind): boolean {
    return this.#lexer.kind === kind;
  }

  #accept(kind: TokenKind): boolean {
    if (!this.#at(kind)) return false;
    this.#lexer.advance();
    return true;
  }

  #expected(what: string, offset = this.#lexer.offset): false {
    const { kind, text } = this.#lexer;
    this.#hasFailed = true;
    if (kind === 'invalid') return false;
    const names: Partial<Record<TokenKind, string>> = {
      end: 'the end of the script',
      identifier: `"${text}"`,
      tag: `":${text}"`,
      string: 'a string',
      number: 'a number',
    };
    return this.#fail(offset, `expected ${what}, but found ${names[kind] ?? `"${kind}"`}`);
  }

  #fail(offset: number, message: string): false {
    this.#hasFailed = true;
    this.#findings.error(offset, message);
    return false;
  }
}
