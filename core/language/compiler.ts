// Checks a parsed script and turns it into closures, in one pass. An error skips one command or test, and no more.
import { ConfigError, errorText, ScriptError } from '../errors.ts';
import type { Source } from '../matching/source.ts';
import { type Branch, compileBlock, compileIf, type Step } from '../program/control-flow.ts';
import { failing, onceActivated, refusable, tracedCommand, tracedTest } from '../program/decorators.ts';
import type { Command, Test } from '../program/run.ts';
import { StateStore } from '../program/state.ts';
import type { Rights } from '../scripts/rights.ts';
import type { Linker } from '../scripts/script.ts';
import type { Setting } from '../settings/declaration.ts';
import type { Settings } from '../settings/settings.ts';
import type { Services } from '../token.ts';
import { literalList } from './arguments.ts';
import { Binder } from './binder.ts';
import { CallSite } from './call-site.ts';
import { type Callable, defineCommand, type Definition, type Extension } from './definitions.ts';
import type { Findings } from './diagnostics.ts';
import { type CallNode, callText } from './syntax.ts';
import { type Owned, UnknownName, Vocabulary } from './vocabulary.ts';

export interface CompilerOptions {
  /** RFC 5228's own commands and tests. */
  readonly base: Extension;
  readonly extensions: readonly Extension[];
  readonly rights: Rights;
  readonly settings: Settings;
  readonly services: Services;
  readonly traced: boolean;
  readonly optimised: boolean;
}

export interface Link {
  readonly offset: number;
  link(linker: Linker): Promise<unknown>;
}

const NOTHING: Command = () => {};

const REQUIRE = defineCommand({
  name: 'require',
  positional: { capabilities: literalList((name) => name) },
  compile: () => NOTHING,
});

const CONTROL = new Map(
  ['if', 'elsif', 'else'].map((name) => [
    name,
    defineCommand({ name, tests: name === 'else' ? undefined : 'one', block: true, compile: () => NOTHING }),
  ]),
);

export class Compiler {
  readonly options: CompilerOptions;
  readonly findings: Findings;
  readonly vocabulary: Vocabulary;
  readonly states = new StateStore();
  readonly links: Link[] = [];
  /** What tests read, by comparator and id. */
  readonly sources = new Map<string, Source>();
  /** The text of each setting that the result depends on. */
  readonly settingsRead = new Map<Setting, string | undefined>();
  /** What `require` turned on, with the place where it did. */
  readonly required = new Map<Extension, number>();
  /** The names of the commands so far, other than `require`. */
  readonly commandsSeen = new Set<string>();
  /** What a run can use only once it has reached the test that turned it on. */
  readonly conditional = new Set<Extension>();
  defersUnknownNames = false;
  /** How many commands and tests it has compiled. */
  calls = 0;
  readonly #binders = new Map<Callable, Binder<unknown>>();

  constructor(options: CompilerOptions, findings: Findings) {
    this.options = options;
    this.findings = findings;
    this.vocabulary = new Vocabulary(options.base, options.extensions, options.rights, options.services);
  }

  script(calls: readonly CallNode[]): Command {
    for (const name of this.options.rights.implicit) this.#attempt({ offset: 0 }, () => this.enable(name));
    const firstCommand = calls.findIndex(({ name }) => name !== 'require');
    const requires = firstCommand < 0 ? calls : calls.slice(0, firstCommand);
    for (const call of requires) this.#require(call);
    for (const [{ name, needs = [] }, offset] of this.required) {
      const missing = needs.find((other) => !this.vocabulary.uses(other));
      if (missing) this.findings.error(offset, `"${name}" needs "${missing}"; add it to "require"`);
    }
    return this.block(calls.slice(requires.length));
  }

  enable(capability: string): void {
    this.#binders.clear();
    this.vocabulary.enable(capability);
  }

  block(calls: readonly CallNode[]): Command {
    const steps: Step[] = [];
    for (let index = 0; index < calls.length && !this.findings.isFull; index++) {
      const call = calls[index] as CallNode;
      if (call.name === 'require') {
        this.findings.error(call.offset, '"require" must stand at the top of the script, before any other command');
        this.#require(call);
      } else if (CONTROL.has(call.name)) {
        if (call.name !== 'if') this.findings.error(call.offset, `"${call.name}" must follow an "if" or an "elsif"`);
        this.commandsSeen.add(call.name);
        const branches = [this.#branch(call)];
        while (calls[index]?.name !== 'else' && /^els(if|e)$/.test(calls[index + 1]?.name ?? '')) {
          const next = calls[++index] as CallNode;
          if (!branches.at(-1)?.test?.constant) branches.push(this.#branch(next));
          // No run gets here, but an "else" has the same form in any language.
          else if (next.name === 'else') this.#branch({ ...next, block: next.block && [] });
        }
        steps.push(compileIf(branches));
      } else steps.push({ offset: call.offset, size: call.size, command: this.#command(call) });
    }
    return compileBlock(steps);
  }

  test(call: CallNode): Test {
    const site = new CallSite(this, call);
    const test: Test = this.#attempt(site, () => this.#compile(this.vocabulary.test(call.name), call, site));
    if (!this.options.traced) return test;
    return Object.assign(tracedTest(test, call.offset, callText(call)), { constant: test.constant });
  }

  #command(call: CallNode): Command {
    const site = new CallSite(this, call);
    this.commandsSeen.add(call.name);
    const command = call.isBroken
      ? NOTHING
      : this.#attempt(site, () => this.#compile(this.vocabulary.command(call.name), call, site));
    // The block has errors of its own to report, also when its command could not be compiled.
    if (call.block) site.block();
    return this.options.traced ? tracedCommand(command, callText(call)) : command;
  }

  #branch(call: CallNode): Branch {
    const site = new CallSite(this, call);
    const control = CONTROL.get(call.name) as Callable & Definition<Command>;
    const isSound = !call.isBroken && this.#attempt(site, () => this.#bind(control, call, site)) === NOTHING;
    const test = isSound ? site.tests()[0] : undefined;
    // Editors switch a rule off with "if false", and what "ihave" guards may be in a language that we do not know.
    return { offset: call.offset, size: call.size, test, block: test?.constant === false ? NOTHING : site.block() };
  }

  #require(call: CallNode): void {
    const site = new CallSite(this, call);
    if (!call.isBroken) this.#attempt(site, () => this.#bind(REQUIRE, call, site));
    const [names] = call.arguments;
    for (const { offset, text } of names && 'strings' in names ? names.strings : []) {
      this.#attempt({ offset }, () => {
        this.enable(text);
        const extension = this.vocabulary.available(text) as Extension;
        const brought = this.vocabulary.enabled.filter(({ name }) => extension.implies?.includes(name));
        for (const each of [extension, ...brought]) this.required.set(each, offset);
      });
    }
  }

  #compile<T extends Command | Test>(owned: Owned<Callable & Definition<T>>, call: CallNode, site: CallSite): T {
    const { definition, extension } = owned;
    const bound = this.#bind(definition, call, site);
    const compiled = this.conditional.has(extension) ? onceActivated(bound, extension) : bound;
    return extension.refuses && !this.required.has(extension) ? refusable(compiled, extension) : compiled;
  }

  #bind<T>(definition: Callable & Definition<T>, call: CallNode, site: CallSite): T {
    this.calls++;
    let binder = this.#binders.get(definition) as Binder<T> | undefined;
    if (!binder) this.#binders.set(definition, (binder = new Binder(definition.name, definition, this.vocabulary)));
    this.#checkShape(definition, binder, call, site);
    return binder.compile(call, site);
  }

  /** Checks all but the arguments. A forgotten ";" or ":" shows here, as a test where none belongs. */
  #checkShape(definition: Callable, binder: Binder<unknown>, call: CallNode, site: CallSite): void {
    const { name, tests, block } = definition;
    const [given] = call.tests;
    if (given && !tests) {
      site.offset = given.offset;
      if (name === 'else' && given.name === 'if') site.refuse('write "elsif", not "else if"');
      if (binder.hasTag(given.name)) site.refuse(`a ":" is missing; did you mean ":${given.name}"?`);
      site.refuse(
        !this.vocabulary.isCommand(name)
          ? `unexpected "${given.name}" after the test "${name}"; is a "," or a "{" missing, or are quotes?`
          : `unexpected "${given.name}" after "${name}"; is a "${block ? '{' : ';'}" missing?`,
      );
    }
    if (tests && !given) site.refuse(`"${name}" needs ${tests === 'one' ? 'a test' : 'a list of tests'}`);
    if (tests === 'one' && call.hasTestList) {
      site.refuse(`"${name}" takes one test, without parentheses; combine tests with "anyof" or "allof"`);
    }
    if (tests === 'list' && !call.hasTestList) site.refuse(`"${name}" needs its tests in parentheses`);
    if (block && !call.block) site.refuse(`"${name}" needs a block in "{" and "}"`);
    if (!block && call.block) site.refuse(`"${name}" takes no block; end it with ";"`);
  }

  /** Reports what `compile` throws, and gives something that fails if a run reaches it. */
  #attempt<T>(site: { readonly offset: number }, compile: () => T): T | (() => never) {
    try {
      return compile();
    } catch (error) {
      if (error instanceof ConfigError) throw error;
      const expected = error instanceof ScriptError || error instanceof UnknownName;
      const message = expected ? errorText(error) : `internal error in an extension: ${errorText(error)}`;
      if (!(error instanceof UnknownName && this.defersUnknownNames)) this.findings.error(site.offset, message);
      return failing(message);
    }
  }
}
