// Finds the scripts that a script includes, before it runs: RFC 6609 §3.1.
import { defineState, globalScriptsSetting, type Linker, quote, type Script, ScriptError } from '../../core/index.ts';
import { checkDepth, checkScriptCount } from './limits.ts';

/** What one `include` command asks for. */
export interface Inclusion {
  readonly name: string;
  readonly isGlobal: boolean;
  readonly once: boolean;
  readonly optional: boolean;
}

/** What all the commands that name one script share. */
export interface Target {
  /** Absent when there is no such script. */
  place?: string;
  /** Set once it is compiled, which in a cycle is after `load` has returned. Never set for the main script. */
  script?: Script;
}

const TARGETS = defineState('script', () => new Map<string, Target>());

function describe({ name, isGlobal }: Inclusion): string {
  return `the ${isGlobal ? 'global' : 'personal'} script ${quote(name)}`;
}

export function recursionProblem(inclusion: Inclusion): string {
  return `${describe(inclusion)} would include itself`;
}

export function absenceProblem(inclusion: Inclusion): string {
  return `${describe(inclusion)} does not exist`;
}

function isBeingLoaded({ place }: Target, linker: Linker): boolean {
  return linker.chain.some((script) => script.place === place);
}

async function fill(target: Target, { name, isGlobal }: Inclusion, linker: Linker): Promise<void> {
  const [main] = linker.chain;
  // What is stored under the name of an upload is about to be replaced by it.
  if (linker.purpose === 'upload' && !isGlobal && main?.name === name && !main.isGlobal) {
    target.place = main.place;
    return;
  }
  const location = isGlobal ? linker.setting(globalScriptsSetting) : undefined;
  const source = isGlobal && !location ? undefined : await linker.storage(location).get(name);
  target.place = source?.place;
  if (!source || isBeingLoaded(target, linker)) return;
  checkDepth(linker.chain.length, linker);
  // Rights follow from where a script is stored, never from the script that includes it.
  target.script = await linker.compile(source, { isGlobal, location });
}

function problemWith(target: Target, inclusion: Inclusion, linker: Linker): string | undefined {
  if (target.place !== undefined) {
    return !inclusion.once && isBeingLoaded(target, linker) ? recursionProblem(inclusion) : undefined;
  }
  if (inclusion.optional) return undefined;
  const isUnset = inclusion.isGlobal && !linker.setting(globalScriptsSetting);
  return `${absenceProblem(inclusion)}${isUnset ? ': this server has no global scripts (sieve_global)' : ''}`;
}

/** Each script is fetched and compiled once, however often it is named. */
export async function load(inclusion: Inclusion, linker: Linker): Promise<Target> {
  const targets = linker.state(TARGETS);
  const key = `${inclusion.isGlobal} ${inclusion.name}`;
  let target = targets.get(key);
  if (!target) {
    checkScriptCount(targets.size + 1, linker);
    targets.set(key, (target = {}));
    await fill(target, inclusion, linker);
  }
  const problem = problemWith(target, inclusion, linker);
  if (!problem) return target;
  // §3.1: scripts can be uploaded in any order.
  if (linker.purpose !== 'upload') throw new ScriptError(problem);
  linker.warn(problem);
  return target;
}
