// notify :message "Urgent mail" "https://hooks.example.org/mail";
import {
  definePlugin,
  defineSetting,
  NOTIFY_METHOD,
  type NotifyMethod,
  provide,
  quote,
  ScriptError,
  settingTypes,
} from 'tamis';

const TIMEOUT_MS = 5000;

const origins = defineSetting({
  name: 'sieve_webhook_origins',
  type: settingTypes.words,
  summary: 'The servers that scripts may call, such as https://hooks.example.org. None by default.',
});

function webhook(scheme: string): NotifyMethod {
  return {
    scheme,
    // Users write these URIs. Without the list, they could reach whatever the mail server can.
    check(uri, context) {
      const url = URL.canParse(uri) ? new URL(uri) : undefined;
      if (url && !url.username && !url.password && context.setting(origins)?.includes(url.origin)) return;
      throw new ScriptError(`the administrator does not allow the webhook ${quote(uri)}`);
    },
    async send({ uri, text, importance }, { user }) {
      const response = await fetch(uri, {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify({ user: user.name, text, importance }),
        // A redirect could lead to a server that is not on the list.
        redirect: 'error',
        signal: AbortSignal.timeout(TIMEOUT_MS),
      });
      await response.body?.cancel();
      if (!response.ok) throw new Error(`the webhook answered ${response.status}`);
    },
  };
}

export default definePlugin({
  name: 'webhook',
  apiVersion: 1,
  settings: [origins],
  services: [provide(NOTIFY_METHOD, webhook('https')), provide(NOTIFY_METHOD, webhook('http'))],
});
