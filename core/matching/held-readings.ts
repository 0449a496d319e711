/** In characters: one large message, and some more. */
const MAX_HELD = 32 * 2 ** 20;

/** Bounds the values that one message's runs keep for later tests. Each way to read a body makes another copy of it. */
export class HeldReadings {
  readonly #holders = new Set<unknown[]>();
  #weight = 0;

  /** Notes that a run's readings are about to grow. When there is no room, every run forgets what it has read. */
  add(readings: unknown[], weight: number): void {
    if (this.#weight + weight > MAX_HELD) {
      for (const holder of this.#holders) holder.fill(undefined);
      this.#holders.clear();
      this.#weight = 0;
    }
    this.#holders.add(readings);
    this.#weight += weight;
  }
}
