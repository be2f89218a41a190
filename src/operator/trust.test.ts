import { X509Certificate } from 'node:crypto';
import { expect, test } from 'vitest';
import { expiresAtMs } from '../peer/certificates.ts';
import { certificateFor, passwordOf, renewTrust } from './trust.ts';

const DAY_MS = 86_400_000;
const signedBy = ({ authorities }, { cert }) =>
  authorities.some((authority) =>
    new X509Certificate(cert).verify(new X509Certificate(authority.cert).publicKey),
  );

test('for 25 years, a site cut off for 240 days still holds a valid certificate and trusts those of its peers', async () => {
  const history = [];
  let [trust, held] = [undefined, {}];
  for (let day = 0; day < 25 * 365; day += 60) {
    const nowMs = Date.now() + day * DAY_MS;
    trust = await renewTrust(trust, 365, nowMs);
    held = await certificateFor(trust, 'paris', held, { days: 365, nowMs });
    history.push({ trust, held });
    const before = history.at(-5) ?? history[0];
    expect(expiresAtMs(before.held.cert)).toBeGreaterThan(nowMs);
    expect([signedBy(before.trust, held), signedBy(trust, before.held)]).toEqual([true, true]);
  }
  expect(trust.authorities).toHaveLength(1);
  expect(trust.authorities).not.toEqual(history[0].trust.authorities);
});

test("a sound certificate is kept; a mangled one, another site's or another fog's is replaced", async () => {
  const when = { days: 365, nowMs: Date.now() };
  const [trust, other] = [
    await renewTrust(undefined, 365, when.nowMs),
    await renewTrust(undefined, 365, when.nowMs),
  ];
  const good = await certificateFor(trust, 'paris', {}, when);
  expect(await certificateFor(trust, 'paris', good, when)).toEqual(good);
  const lyon = await certificateFor(trust, 'lyon', {}, when);
  const foreign = await certificateFor(other, 'paris', {}, when);
  for (const bad of [{ ...good, cert: 'oops' }, { ...good, key: lyon.key }, lyon, foreign]) {
    expect((await certificateFor(trust, 'paris', bad, when)).cert).not.toBe(bad.cert);
  }
  expect(passwordOf(trust, 'api', 'paris')).not.toBe(passwordOf(trust, 'api', 'lyon'));
});

test('a certificate is replaced when it must cover a new host', async () => {
  const when = { days: 365, nowMs: Date.now(), hosts: ['*.s3.example', '10.0.0.1', 'fd00::1'] };
  const trust = await renewTrust(undefined, 365, when.nowMs);
  const held = await certificateFor(trust, 'paris', {}, when);
  expect(await certificateFor(trust, 'paris', held, when)).toEqual(held);
  const { cert } = await certificateFor(trust, 'paris', held, { ...when, hosts: ['10.0.0.2'] });
  expect(new X509Certificate(cert).checkIP('10.0.0.2')).toBe('10.0.0.2');
});
