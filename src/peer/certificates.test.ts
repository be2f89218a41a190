import { X509Certificate } from 'node:crypto';
import { expect, test } from 'vitest';
import { credentialsOf } from '../../test/support/credentials.ts';
import { expiresAtMs } from './certificates.ts';
import { siteOfCertificate } from './identity.ts';

const DAY_MS = 86_400_000;
const parsed = async (site, options) => new X509Certificate((await credentialsOf(site, options)).cert);

test('a certificate names its site, whatever hosts it also serves', async () => {
  const cert = await parsed('paris', { hosts: ['*.s3.example', '192.0.2.1', '2001:db8::1'] });
  expect(siteOfCertificate(cert)).toBe('paris');
  expect(cert.checkHost('photos.s3.example')).toBe('*.s3.example');
  expect([cert.checkIP('192.0.2.1'), cert.checkIP('2001:db8::1')]).toEqual(['192.0.2.1', '2001:db8::1']);
  expect(cert.ca).toBe(false);
});

test('a wildcard, or two sites at once, names none', async () => {
  expect(siteOfCertificate(await parsed('*'))).toBeUndefined();
  expect(siteOfCertificate(await parsed('paris', { hosts: ['nice.site.fog'] }))).toBeUndefined();
});

test('a certificate lasts for the days that were asked for', async () => {
  const nowMs = Date.UTC(2030, 0, 1);
  const { cert } = await credentialsOf('paris', { days: 299, nowMs });
  expect(expiresAtMs(cert)).toBe(nowMs + 299 * DAY_MS);
});
