// Keeps the broker's credentials out of logs and recordings.
import type { OutputSettings } from './settings.ts';

/** Without the user, the password and the query, where WebSocket brokers take their tokens. */
export function publicUrl(brokerUrl: string): string {
  const { protocol, host, pathname } = new URL(brokerUrl);
  return `${protocol}//${host}${pathname}`;
}

/** A valid configuration that is safe to log or record. The user name goes too: some brokers take a token there. */
export function withoutSecrets<Settings extends OutputSettings>(config: Settings): Settings {
  const { username: _username, password: _password, ...mqtt } = config.mqtt;
  return { ...config, mqtt: mqtt.url === undefined ? mqtt : { ...mqtt, url: publicUrl(mqtt.url) } };
}

/** For a message that quotes what the user typed, which may be a broker's URL given to the wrong flag. */
export function maskCredentials(message: string): string {
  return message.replace(/\b((?:mqtt|ws)s?:\/\/).*@/gi, '$1***@').replace(/(mqtt\.password=)[^\s']+/g, '$1***');
}
