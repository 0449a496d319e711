import { Container } from 'inversify';
import { ConfigError } from './errors.ts';
import type { Binding, Services, Token } from './token.ts';

/** The engine's services, wired by Inversify. Each is made once, on first use. */
export class ServiceContainer implements Services {
  readonly #container = new Container({ defaultScope: 'Singleton', jitless: true });
  readonly #resolved = new Map<symbol, readonly unknown[]>();
  readonly #closers: (() => Promise<void> | void)[] = [];
  /** The last binding of each token also has an id of its own, so that the ones it overrides are never made. */
  readonly #last = new Map<symbol, symbol>();
  readonly #found = new Map<symbol, unknown>();

  constructor(bindings: readonly Binding[]) {
    for (const binding of bindings) {
      const own = Symbol(binding.token.id.description);
      this.#container.bind(own).toDynamicValue(() => binding.create(this));
      this.#container.bind(binding.token.id).toDynamicValue((context) => context.get(own));
      this.#last.set(binding.token.id, own);
    }
  }

  find<T>({ id }: Token<T>): T | undefined {
    const own = this.#last.get(id);
    if (own && !this.#found.has(id)) this.#found.set(id, this.#container.get(own));
    return this.#found.get(id) as T | undefined;
  }

  get<T>(token: Token<T>): T {
    const service = this.find(token);
    if (service === undefined) throw new ConfigError(`no plugin provides ${token.id.description}`);
    return service;
  }

  all<T>({ id }: Token<T>): readonly T[] {
    if (!this.#resolved.has(id)) this.#resolved.set(id, this.#last.has(id) ? this.#container.getAll(id) : []);
    return this.#resolved.get(id) as T[];
  }

  onClose(close: () => Promise<void> | void): void {
    this.#closers.push(close);
  }

  async close(): Promise<void> {
    for (const close of this.#closers.splice(0).reverse()) await close();
  }
}
