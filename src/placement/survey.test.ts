import { expect, test, vi } from 'vitest';
import { shops } from '../../test/support/larger-fog.ts';
import { bucket, simulate } from '../../test/support/simulated.ts';

const twice = (name) => bucket(name, { placement: { policy: 'copies', copies: 2 } });

test('a copy that arrives from a lost disk after the survey is brought to strength', () =>
  simulate({ with: [twice('safe')] }, async ({ fog, put, sleep, core, pinnedAt }) => {
    const held = [];
    fog.network.intercept = (message) =>
      message.method === 'place' && held.push(message) ? 'drop' : undefined;
    await put('nice', 'safe/k');
    await sleep(100);
    fog.at('nice').wipe();
    fog.network.intercept = () => undefined;
    fog.at('nice').start();
    await sleep(5_000);
    const [{ from, to, method, request }] = held;
    await core(to).inside.context.peers.deliver(from, method, request);
    expect(await pinnedAt()).toEqual([to]);
    await sleep(35_000);
    expect(await pinnedAt()).toHaveLength(2);
  }));

test('a site that comes and goes while the surveyor is held up does not take a copy with it', () =>
  simulate({ with: [twice('early'), twice('late')] }, async ({ fog, put, sleep, core, pinnedAt }) => {
    await put('lyon', 'early/k');
    await sleep(1_000);
    const { placer } = core('lyon').inside.layers;
    const place = placer.place.bind(placer);
    const heldUp = sleep(30_000);
    vi.spyOn(placer, 'place').mockImplementation(async (id) => {
      if (id.startsWith('early')) await heldUp;
      return place(id);
    });
    fog.apply(...shops(1));
    await sleep(10_000);
    await put('lyon', 'late/k');
    await sleep(1_000);
    expect(await pinnedAt()).toContain('shop-0');
    fog.remove('shop-0');
    await sleep(30_000);
    const statuses = await Promise.all(fog.sites.map((site) => core(site).status()));
    expect(statuses.reduce((sum, { pinned }) => sum + pinned.objects, 0)).toBe(4);
  }));
