import { createRequire } from 'node:module';
import { ConfigError, type KeyPath, messageOf } from '../text/errors.ts';
import { readTextFile } from '../text/text-file.ts';

/** As PEM text. */
export type Credentials = Record<'cert' | 'key' | 'ca', string>;

/** Node's TLS is slow to load, and few configurations have it. */
export function loadTls(): typeof import('node:tls') {
  return createRequire(import.meta.url)('node:tls');
}

export function readCredentials(files: Credentials, path: KeyPath): Credentials {
  const read = (name: keyof Credentials, label: string): string => {
    try {
      const text = readTextFile(files[name]);
      if (text.includes(`${label}-----`)) return text;
      throw new Error(`${files[name]} has no ${label.toLowerCase()}; give a PEM file that has one`);
    } catch (error) {
      throw new ConfigError([...path, name], messageOf(error));
    }
  };
  const credentials = {
    cert: read('cert', 'CERTIFICATE'),
    key: read('key', 'PRIVATE KEY'),
    ca: read('ca', 'CERTIFICATE'),
  };
  try {
    loadTls().createSecureContext(credentials);
  } catch (error) {
    throw new ConfigError(
      path,
      `these cannot be used (${messageOf(error)}); the key must be the certificate's own, with no passphrase`,
    );
  }
  return credentials;
}
