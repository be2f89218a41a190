import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { credentialsOf } from '../../test/support/credentials.ts';
import { scratchDirectory } from '../../test/support/scratch.ts';
import { createAuthority } from '../peer/certificates.ts';
import { isAlone, readConfig } from './config.ts';
import { readCredentials, readToken } from './secrets.ts';

const CLEAN = `# Paris
site: paris
dataDir: données
listen:
  s3: "[::]:80"
tls: {ca: ca.pem, cert: cert.pem, key: /etc/key.pem}
tokenFile: token
`;

function saved(content, dir = scratchDirectory(), name = 'site.yaml') {
  writeFileSync(join(dir, name), content);
  return join(dir, name);
}

const refusal = (message) => ({ name: 'UserError', message: expect.stringContaining(message) });

describe('a configuration', () => {
  test('has paths relative to itself, and listens on loopback unless told otherwise', async () => {
    const dir = scratchDirectory();
    const config = await readConfig(saved(CLEAN, dir));
    expect(config).toMatchObject({
      dataDir: join(dir, 'données'),
      tls: { ca: join(dir, 'ca.pem'), key: '/etc/key.pem' },
      listen: { s3: { host: '::', port: 80 }, api: { host: '127.0.0.1', port: 9002 } },
      catalogue: 'lmdb',
    });
    expect(isAlone(config)).toBe(false);
    expect(isAlone(await readConfig(saved('{"site": "shop", "dataDir": "data"}')))).toBe(true);
  });

  test.each([
    ['a byte-order mark', `\uFEFF${CLEAN}`],
    ['CRLF', CLEAN.replaceAll('\n', '\r\n')],
    ['UTF-16', Buffer.from(`\uFEFF${CLEAN}`, 'utf16le')],
  ])('reads the same with %s', async (_, content) => {
    const dir = scratchDirectory();
    expect(await readConfig(saved(content, dir))).toEqual(await readConfig(saved(CLEAN, dir, 'clean.yaml')));
  });

  test.each([
    ['', 'site: is missing'],
    [Buffer.from(CLEAN, 'latin1'), 'save it as UTF-8'],
    [CLEAN.replace('paris', 'Paris'), 'site: expected a lower-case DNS label'],
    [CLEAN.replace('paris', 'global'), 'global is reserved'],
    [CLEAN.replace('"[::]:80"', '9000'), 'listen.s3: expected host:port'],
    [CLEAN.replace(':80', ':99999'), 'listen.s3: expected host:port'],
    [CLEAN.replace('tokenFile: token', ''), 'give token or tokenFile, to guard the site API'],
    [`${CLEAN}token: long-enough-to-be-one`, 'not both'],
    [`${CLEAN}datadir: x`, 'Unrecognized key: "datadir"'],
    [`${CLEAN}site: nice`, 'must be unique at line 8'],
    [`${CLEAN}catalogue: redis`, 'catalogue: expected lmdb, or a URL'],
    ['site: a\ndataDir: b\nlisten: {control: "127.0.0.1:1"}', 'listen.control needs tls'],
  ])('is refused with its cause (%#)', async (content, message) => {
    await expect(readConfig(saved(content))).rejects.toMatchObject(refusal(message));
  });

  test('that cannot be parsed is not quoted, since it may hold a secret', async () => {
    const { message } = await readConfig(saved('token: "very-secret\nsite: [')).catch((error) => error);
    expect(message).toMatch(/^\S+site\.yaml: [^\n]+$/);
    expect(message).not.toContain('very-secret');
  });
});

describe('credentials', () => {
  async function read(change) {
    const dir = scratchDirectory();
    const texts = Object.entries(await change(await credentialsOf('paris')));
    return readCredentials(
      Object.fromEntries(texts.map(([name, text]) => [name, saved(text, dir, name)])),
      'paris',
    );
  }

  test('may be saved on Windows, with several authorities', async () => {
    const other = (await createAuthority()).cert;
    const windows = (text) => `\uFEFF${text.replaceAll('\n', '\r\n')}`;
    const { ca } = await read(({ ca, cert, key }) => ({
      ca: windows(other + ca),
      cert: windows(cert),
      key: windows(key),
    }));
    expect(ca.startsWith(other)).toBe(true);
  });

  test.each([
    ['names nice; it needs the DNS name paris.site.fog', () => credentialsOf('nice')],
    ['is not the key of', async (own) => ({ ...own, key: (await credentialsOf('paris')).key })],
    ['is not from an authority in', async (own) => ({ ...own, ca: (await createAuthority()).cert })],
    ['does not hold a certificate', (own) => ({ ...own, cert: own.key })],
    ['does not hold a certificate', (own) => ({ ...own, ca: `${own.ca}${own.ca.replace(/\n.{8}/, '\n')}` })],
    ['does not hold a private key', (own) => ({ ...own, key: '' })],
  ])('are refused: %s', async (message, change) => {
    await expect(read(change)).rejects.toMatchObject(refusal(message));
  });

  test.each([
    ['short\n', 'fewer than 16 characters'],
    ['a first line that is long\nand a second', 'only printable ASCII'],
  ])('a token that no header could match is refused (%#)', async (text, message) => {
    await expect(readToken(saved(text))).rejects.toMatchObject(refusal(message));
  });
});
