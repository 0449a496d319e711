// What fills the ports on a single machine, unless a host or a plugin binds something else.
import {
  CLOCK,
  definePlugin,
  defineSetting,
  expandUserPath,
  OUTGOING_MAIL,
  provide,
  provideFactory,
  serverName,
  type Services,
  SETTINGS,
  settingTypes,
  STORAGE_TYPE,
  TRACKER,
  type Tracker,
} from '../../core/index.ts';
import { fileStorage, sieveDir } from '../../plugins/file-storage/index.ts';
import { memoryTracker } from '../../plugins/memory-tracker.ts';
import { outgoingMailFor, transportSettings } from '../../plugins/transports/index.ts';

const trackerDir = defineSetting({
  name: 'sieve_tracker_dir',
  type: settingTypes.text,
  default: '~/.tamis-tracker',
  summary: 'Where vacation, duplicate and redirect remember things. Under ~, users with no home are tracked in memory.',
});

function defaultTracker(services: Services): Tracker {
  const template = services.get(SETTINGS).get(trackerDir);
  const clock = services.get(CLOCK);
  const inMemory = memoryTracker({ clock });
  let inFiles: Promise<Tracker> | undefined;
  return {
    async claim(user, key) {
      if (!user.home && template.startsWith('~')) return inMemory.claim(user, key);
      inFiles ??= import('../../plugins/file-tracker/index.ts').then(({ fileTracker }) =>
        fileTracker({ folder: (owner) => expandUserPath(template, owner), clock }),
      );
      return (await inFiles).claim(user, key);
    },
  };
}

export const defaults = definePlugin({
  name: 'defaults',
  apiVersion: 1,
  settings: [sieveDir, trackerDir, ...transportSettings],
  services: [
    provide(STORAGE_TYPE, fileStorage),
    provideFactory(TRACKER, defaultTracker),
    provideFactory(OUTGOING_MAIL, (services) => {
      const settings = services.get(SETTINGS);
      return outgoingMailFor(settings, serverName({ setting: (setting) => settings.get(setting) }));
    }),
  ],
});
