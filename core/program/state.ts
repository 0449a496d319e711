/** A piece of an extension's own data, made on first use. The object itself is the key. */
export interface State<T> {
  /**
   * `file`: one script; a script that it calls has its own. `script`: a script with all that it calls.
   * `message`: the whole sequence of scripts. While compiling, there is only the file.
   */
  readonly scope: 'file' | 'script' | 'message';
  create(): T;
}

/** Declares a piece of state. Read it with `run.state` or `context.state`. */
export function defineState<T>(scope: State<T>['scope'], create: () => T): State<T> {
  return { scope, create };
}

export class StateStore {
  #values: Map<State<unknown>, unknown> | undefined;

  get<T>(state: State<T>): T {
    this.#values ??= new Map();
    let value = this.#values.get(state);
    if (value === undefined) this.#values.set(state, (value = state.create()));
    return value as T;
  }
}
