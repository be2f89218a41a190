import { expect, test } from 'vitest';
import { bucket, simulate } from '../../test/support/simulated.ts';

test('an old version outlasts a successor that was never placed, unserved, and can be recovered', () =>
  simulate(
    { with: [bucket('safe', { placement: { policy: 'copies', copies: 2 } })] },
    async ({ fog, put, get, sleep, core }) => {
      const { etag } = await put('nice', 'safe/k', { sizeBytes: 50_000 });
      await sleep(500);
      fog.network.intercept = ({ method }) => (method === 'place' ? 'drop' : undefined);
      await put('rennes', 'safe/k');
      await sleep(500);
      fog.remove('rennes');
      fog.network.intercept = () => undefined;
      await fog.settle();
      await sleep(3_000);
      expect((await get('nice', 'safe/k')).error).toBe('lost');
      expect(await core('paris').recover('safe', 'k')).toBe(false);
      expect(await core('marseille').recover('safe', 'k')).toBe(true);
      await sleep(70_000);
      expect(await get('paris', 'safe/k')).toMatchObject({ etag, intact: true });
      expect(await core('nice').recover('safe', 'k')).toBe(false);
    },
  ));
