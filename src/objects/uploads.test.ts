// Multipart uploads across sites, where the last step can fail after the object has been stored.
import { expect, test } from 'vitest';
import { bucket, simulate } from '../../test/support/simulated.ts';

async function* bytes(sizeBytes) {
  yield Buffer.alloc(sizeBytes);
}

/** Uploads one part, and gives the function that tries to complete the upload. */
async function upload({ buckets, uploads }, name, condition?) {
  const target = await buckets.get(name);
  const pending = await uploads.begin(target, 'k', { initiator: 'app', headers: [], tags: [] });
  const digests = () => ({ etag: 'part', checksums: {} });
  await uploads.putPart(target, pending, 1, { body: bytes(100), sizeBytes: 100, digests });
  const assembly = {
    fingerprint: 'same',
    condition: async () => condition,
    choose: async () => ({ numbers: [1], attributes: { etag: 'whole', headers: [], tags: [] } }),
  };
  return () =>
    uploads.complete(target, pending, assembly).then(
      (completed) => completed?.etag ?? 'no upload',
      (error) => error.code,
    );
}

const dropping = (name) => (message) => (message.method === name ? 'drop' : undefined);

test('a completion that is sent again is not acknowledged until the object is placed', () =>
  simulate(
    { with: [bucket('safe', { placement: { policy: 'copies', copies: 2, acknowledge: 'placed' } })] },
    async ({ fog, core, pinnedAt }) => {
      const complete = await upload(core('nice'), 'safe');
      fog.network.intercept = dropping('place');
      const completing = complete();
      await fog.scheduler.sleep(100);
      fog.isolate('nice');
      expect([await completing, await complete()]).toEqual(['unavailable', 'unavailable']);
      fog.network.intercept = () => undefined;
      fog.heal();
      await fog.settle();
      expect(await complete()).toBe('whole');
      expect(await pinnedAt()).toHaveLength(2);
    },
  ));

test('a conditional completion is acknowledged again only if the root confirmed it', () =>
  simulate({ with: [bucket('global')] }, async ({ fog, core }) => {
    const confirmed = await upload(core('nice'), 'global', { ifAbsent: true });
    expect([await confirmed(), await confirmed()]).toEqual(['whole', 'whole']);
    const unconfirmed = await upload(core('nice'), 'global', { ifMatch: 'whole' });
    fog.network.intercept = dropping('condition.confirm');
    expect([await unconfirmed(), await unconfirmed()]).toEqual(['unavailable', 'no upload']);
  }));
