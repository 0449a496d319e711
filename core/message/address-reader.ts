// The pieces of an address: RFC 5322 §3.2 and §3.4, with the obsolete forms of §4.4 and the UTF-8 of RFC 6532.

/** An address taken apart. */
export interface Address {
  /** Without quotes. */
  readonly localPart: string;
  /** Empty only for an envelope address such as `<MAILER-DAEMON>`. */
  readonly domain: string;
  /** `local@domain`, with quotes only where the local part needs them. */
  readonly address: string;
  /** The display name, with its encoded words still encoded. */
  readonly name?: string;
}

const ATOM_TEXT = "\\w!#$%&'*+/=?^`{|}~\\u0080-\\ufffc\\-";
const DOTTED_ATOMS = new RegExp(`[${ATOM_TEXT}.]+`, 'y');
const ONLY_DOTTED_ATOMS = new RegExp(`^[${ATOM_TEXT}.]+$`);
const STRAY_DOT = /^\.|\.\.|\.$/;
const DOMAIN_LITERAL = /\[[^[\]\\]*\]/y;

export function makeAddress(localPart: string, domain: string, name?: string): Address {
  const local =
    ONLY_DOTTED_ATOMS.test(localPart) && !STRAY_DOT.test(localPart)
      ? localPart
      : `"${localPart.replace(/["\\]/g, '\\$&')}"`;
  return { localPart, domain, address: domain ? `${local}@${domain}` : local, name };
}

/** A cursor in an address field. A method that finds nothing gives `undefined`, and may have moved. */
export class AddressReader {
  readonly #text: string;
  position = 0;

  constructor(text: string) {
    this.#text = text;
  }

  /** The next character after blanks and comments, or `''` at the end. */
  peek(): string {
    if (this.position >= this.#text.length) return '';
    const next = this.#text.charCodeAt(this.position);
    return next > 32 && next !== 40 ? (this.#text[this.position] as string) : this.#skipToNext();
  }

  #skipToNext(): string {
    for (let depth = 0; this.position < this.#text.length; this.position++) {
      const character = this.#text[this.position] as string;
      if (character === '(') depth++;
      else if (depth > 0 && character === ')') depth--;
      else if (depth > 0 && character === '\\') this.position++;
      else if (depth === 0 && !' \t\r\n'.includes(character)) return character;
    }
    return '';
  }

  accept(character: string): boolean {
    if (this.peek() !== character) return false;
    this.position++;
    return true;
  }

  /** Atoms and quoted strings, up to whatever is neither. Dots stay with their atoms. */
  words(): string[] {
    const words: string[] = [];
    for (let word = this.#word(); word !== undefined; word = this.#word()) words.push(word);
    return words;
  }

  /** The rest of `local@domain`, after its words. Stray dots are allowed in the local part: real addresses have them. */
  addressFrom(words: readonly string[], name?: string): Address | undefined {
    const dotted = words.every((word, index) => index === 0 || word.startsWith('.') || words[index - 1]?.endsWith('.'));
    const domain = words.length > 0 && dotted && this.accept('@') && this.#domain();
    return domain ? makeAddress(words.join(''), domain, name) : undefined;
  }

  /** Passes over `@a,@b:`. Gives false for a route that is malformed. */
  skipRoute(): boolean {
    if (this.peek() !== '@') return true;
    do {
      if (!this.accept('@') || !this.#domain()) return false;
    } while (this.accept(','));
    return this.accept(':');
  }

  /** The rest of `Name <local@domain>` or of `local@domain`, after its first words. */
  mailboxFrom(words: readonly string[]): Address | undefined {
    if (!this.accept('<')) return this.addressFrom(words);
    const address = this.skipRoute() ? this.addressFrom(this.words(), words.join(' ') || undefined) : undefined;
    while (!address && !'>,'.includes(this.peek())) this.position++;
    return this.accept('>') ? address : undefined;
  }

  #word(): string | undefined {
    if (this.peek() !== '"') return this.#match(DOTTED_ATOMS);
    let word = '';
    for (let at = this.position + 1; at < this.#text.length; at++) {
      if (this.#text[at] === '"') {
        this.position = at + 1;
        return word;
      }
      word += this.#text[this.#text[at] === '\\' ? ++at : at] ?? '';
    }
    this.position = this.#text.length;
    return undefined;
  }

  #domain(): string | undefined {
    if (this.peek() === '[') return this.#match(DOMAIN_LITERAL);
    let domain = '';
    for (let piece; (piece = this.#match(DOTTED_ATOMS));) {
      domain += piece;
      if (this.peek() !== '.' && !piece.endsWith('.')) break;
    }
    return STRAY_DOT.test(domain) ? undefined : domain || undefined;
  }

  #match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.position;
    return pattern.test(this.#text) ? this.#text.slice(this.position, (this.position = pattern.lastIndex)) : undefined;
  }
}
