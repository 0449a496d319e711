import type { Settings } from '../settings/settings.ts';
import { defineToken } from '../token.ts';
import type { User } from './accounts.ts';

/** A script as it is stored. */
export interface ScriptSource {
  /** The name by which users know it. */
  readonly name: string;
  /** Where it is, for logs: a path, or a key in a database. Two scripts never share one. */
  readonly place: string;
  readonly content: Buffer;
  /** Changes whenever the script is written, even with the same content. A disabled script then runs again. */
  readonly revision?: string;
}

/** Reads the scripts at one location. `undefined` means that there is no such script; a backend that cannot tell throws. */
export interface ScriptStorage {
  get(name: string): Promise<ScriptSource | undefined>;
  /** The one script that the location stands for: the file itself, the one given by `name=`, or the active one. */
  getActive(): Promise<ScriptSource | undefined>;
  /** What runs when the location is part of a sequence, in order. */
  getSequence(): Promise<readonly ScriptSource[]>;
  /** Present when scripts can be changed here. */
  readonly writer?: ScriptWriter;
}

/** Changes the scripts at one location. Each change is atomic and durable. Refusals use RFC 5804's response codes. */
export interface ScriptWriter {
  list(): Promise<readonly { name: string; size: number; active: boolean }[]>;
  put(name: string, content: Buffer): Promise<void>;
  /** `undefined` leaves no script active. */
  setActive(name: string | undefined): Promise<'OK' | 'NONEXISTENT'>;
  /** An active script stays active. */
  rename(from: string, to: string): Promise<'OK' | 'NONEXISTENT' | 'ALREADYEXISTS'>;
  delete(name: string): Promise<'OK' | 'NONEXISTENT' | 'ACTIVE'>;
}

/** `[type:]path[;option=value…]`, taken apart. `%u` and its like are not expanded yet: each type escapes in its own way. */
export interface ScriptLocation {
  readonly type: string;
  readonly path: string;
  readonly options: ReadonlyMap<string, string>;
}

/** One type of location, such as `file`. */
export interface StorageType {
  readonly name: string;
  /** Called for every message, so it does no I/O. */
  open(location: ScriptLocation, user: User, settings: Settings): ScriptStorage;
}

/** Plugins bind one of these for each type of script location. */
export const STORAGE_TYPE = defineToken<StorageType>('storage-type');
