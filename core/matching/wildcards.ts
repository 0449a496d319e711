// The patterns of ":matches". A "*" takes as little as it can and nothing is tried twice, so stars add no cost.
import type { Folding } from './comparators.ts';

/** What stands between two stars: literal text, and `undefined` for each "?". */
type Segment = readonly (string | undefined)[];

function split(pattern: string, folding: Folding): Segment[] {
  const segments: (string | undefined)[][] = [[]];
  for (const [piece] of pattern.matchAll(/[*?]|(?:[^*?\\]+|\\.?)+/gs)) {
    if (piece === '*') segments.push([]);
    else segments.at(-1)?.push(piece === '?' ? undefined : folding.fold(piece.replace(/\\(.)/gs, '$1')));
  }
  return segments;
}

export class Wildcards {
  readonly #segments: readonly Segment[];
  readonly #folding: Folding;

  constructor(pattern: string, folding: Folding) {
    this.#segments = split(pattern, folding);
    this.#folding = folding;
  }

  /** The longest text that every match contains. */
  get literal(): string {
    return this.#segments.flat().reduce<string>((best, text = '') => (text.length > best.length ? text : best), '');
  }

  /** Matches a folded value. `spans` receives the start and the end of what each wildcard took. */
  test(value: string, spans?: number[]): boolean {
    const segments = this.#segments;
    let position = this.#matchAt(segments[0] as Segment, value, 0, spans);
    for (let index = 1; index < segments.length && position >= 0; index++) {
      const segment = segments[index] as Segment;
      const start =
        index === segments.length - 1 ? this.#findLast(segment, value, position) : this.#find(segment, value, position);
      if (start < 0) return false;
      spans?.push(position, start);
      position = this.#matchAt(segment, value, start, spans);
    }
    return position === value.length;
  }

  /** Where the segment ends if it matches here, or -1. */
  #matchAt(segment: Segment, value: string, start: number, spans?: number[]): number {
    let position = start;
    for (const text of segment) {
      if (text === undefined ? position >= value.length : !value.startsWith(text, position)) return -1;
      const end = text === undefined ? this.#next(value, position) : position + text.length;
      if (text === undefined) spans?.push(position, end);
      position = end;
    }
    return position;
  }

  #find(segment: Segment, value: string, from: number): number {
    const [first] = segment;
    for (let start = from; start <= value.length; start = this.#next(value, start)) {
      if (first !== undefined) start = value.indexOf(first, start);
      if (start < 0 || this.#matchAt(segment, value, start) >= 0) return start;
    }
    return -1;
  }

  /** Where the segment must start to end with the value. */
  #findLast(segment: Segment, value: string, from: number): number {
    if (!this.#folding.next || !segment.includes(undefined)) {
      const start = value.length - segment.reduce((width, text) => width + (text?.length ?? 1), 0);
      return start >= from ? start : -1;
    }
    let start = this.#find(segment, value, from);
    while (start >= 0 && this.#matchAt(segment, value, start) !== value.length) {
      start = this.#find(segment, value, this.#next(value, start));
    }
    return start;
  }

  #next(value: string, position: number): number {
    return this.#folding.next && position < value.length ? this.#folding.next(value, position) : position + 1;
  }
}
