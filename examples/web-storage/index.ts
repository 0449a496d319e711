// With `sieve = web:https://scripts.example.org/sieve`, a script is what GET …/sieve?user=USER&name=NAME gives.
import { definePlugin, provide, type ScriptSource, STORAGE_TYPE, type StorageType } from 'tamis';

const TIMEOUT_MS = 5000;

export const webStorage: StorageType = {
  name: 'web',
  open({ path, options }, user) {
    async function get(name: string): Promise<ScriptSource | undefined> {
      const url = new URL(path);
      url.searchParams.set('user', user.name);
      url.searchParams.set('name', name);
      const response = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MS) });
      const content = Buffer.from(await response.arrayBuffer());
      if (response.status === 404) return undefined;
      // An outage is not "no script": throwing defers the mail, so that it is filtered later.
      if (!response.ok) throw new Error(`${url.origin} answered ${response.status}`);
      return { name, place: url.href, content };
    }
    const getActive = () => get(options.get('name') ?? 'main');
    return { get, getActive, getSequence: async () => [await getActive()].filter((script) => script !== undefined) };
  },
};

export default definePlugin({ name: 'web-storage', apiVersion: 1, services: [provide(STORAGE_TYPE, webStorage)] });
