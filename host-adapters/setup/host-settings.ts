import { definePlugin } from '../../core/index.ts';
import { metadataSettings } from '../imap/settings.ts';
import { manageSieveSettings } from '../managesieve/settings.ts';

/** Declares the settings of the IMAP and ManageSieve adapters, so that `createEngine` types and checks them. */
export const hostSettings = definePlugin({
  name: 'host-settings',
  apiVersion: 1,
  settings: [...manageSieveSettings, ...metadataSettings],
});
