import pino from 'pino';
import { ConfigError, errorText, type Log, type Settings } from '../../core/index.ts';
import { debugSetting, logPathSetting } from './server-settings.ts';

/** JSON leaves these as they are, and a terminal acts on them. */
function escapeControls(line: string): string {
  return line.replace(
    /[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g,
    (code) => `\\u${code.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** The server's log. `reopen` lets go of a file that has been rotated. */
export function openServerLog(settings: Settings): Log & { reopen(): void } {
  const path = settings.get(logPathSetting);
  const file = path === undefined || path === 'syslog' || path === '/dev/stderr' ? undefined : path;
  try {
    const destination = pino.destination({ dest: file ?? 2, sync: true, mode: 0o600 });
    // A full disk must not stop the server from answering that the disk is full.
    destination.on('error', () => {});
    const options = {
      level: settings.get(debugSetting) ? 'debug' : 'info',
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level: string) => ({ level }) },
      hooks: { streamWrite: escapeControls },
    };
    return Object.assign(pino(options, destination), { reopen: () => void (file && destination.reopen()) });
  } catch (cause) {
    throw new ConfigError(`${settings.entry(logPathSetting)?.origin}: cannot open log_path: ${errorText(cause)}`, {
      cause,
    });
  }
}
