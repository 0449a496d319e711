const [TAB, LF, CR, SPACE, COLON] = [9, 10, 13, 32, 58];

/** With more fields than this, looking through all of their hashes for each name could add up. */
const FEW_FIELDS = 200;

/** Equal for names that differ only in case. It ends at a colon or a blank. */
function hashName(text: string, start: number): number {
  let hash = 0;
  for (let at = start; at < text.length; at++) {
    const unit = text.charCodeAt(at);
    if (unit <= SPACE || unit === COLON) break;
    hash = (hash * 31 + (unit | 0x20)) & 0xffffff;
  }
  return hash;
}

/** Where the fields of a header are. Scripts read few of them, so nothing is made for a field before it is asked for. */
export class FieldIndex {
  /** The header, one character per octet. */
  readonly #text: string;
  /** Where each field starts, and then where the last one ends. */
  readonly #starts: number[] = [];
  readonly #hashes: number[] = [];
  #byHash: Map<number, number[]> | undefined;

  constructor(text: string) {
    this.#text = text;
    let start = 0;
    while (start < text.length) {
      let unit = text.charCodeAt(start);
      if (unit === LF || (unit === CR && text.charCodeAt(start + 1) === LF)) break;
      this.#starts.push(start);
      this.#hashes.push(hashName(text, start));
      do start = text.indexOf('\n', start) + 1 || text.length;
      while (start < text.length && ((unit = text.charCodeAt(start)) === SPACE || unit === TAB));
    }
    this.#starts.push(start);
  }

  get count(): number {
    return this.#hashes.length;
  }

  /** The empty line after the fields, if there is one. */
  get end(): string {
    return this.#text.slice(this.#starts.at(-1));
  }

  source(position: number): string {
    return this.#text.slice(this.#starts[position], this.#starts[position + 1]);
  }

  /** The positions of the fields that may have this name. */
  candidates(name: string): readonly number[] | undefined {
    const hashes = this.#hashes;
    const hash = hashName(name, 0);
    if (hashes.length > FEW_FIELDS) return (this.#byHash ??= this.#group()).get(hash);
    let found: number[] | undefined;
    for (let position = 0; position < hashes.length; position++) {
      if (hashes[position] === hash) (found ??= []).push(position);
    }
    return found;
  }

  #group(): Map<number, number[]> {
    const groups = new Map<number, number[]>();
    for (const [position, hash] of this.#hashes.entries()) {
      const group = groups.get(hash);
      if (group) group.push(position);
      else groups.set(hash, [position]);
    }
    return groups;
  }
}
