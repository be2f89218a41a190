import { expect, test } from 'vitest';
import { bucket, simulate } from '../../test/support/simulated.ts';

test('damaged bytes are never served, and the scrub mends them from another copy', () =>
  simulate(
    { with: [bucket('safe', { placement: { policy: 'copies', copies: 2 } })], scrubEveryMs: 5_000 },
    async ({ fog, put, get, sleep, core }) => {
      const damage = () => {
        for (const { bytes } of fog.at('nice').storage.disk.files.values()) bytes[400_000] ^= 1;
      };
      await put('nice', 'safe/k', { sizeBytes: 700_000 });
      await sleep(500);
      damage();
      await sleep(12_000);
      expect(await core('nice').scrub()).toEqual({ objects: 1, damaged: 0 });
      damage();
      const read = await get('nice', 'safe/k');
      expect([read.error, read.intact]).toEqual([undefined, true]);
      await sleep(1_000);
      fog.isolate('nice');
      damage();
      expect(await get('nice', 'safe/k')).toMatchObject({ error: 'damaged', intact: true });
    },
  ));
