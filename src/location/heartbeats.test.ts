import { expect, test, vi } from 'vitest';
import { shops } from '../../test/support/larger-fog.ts';
import { simulate } from '../../test/support/simulated.ts';

test('beats that a partition held are not taken for the round trip', () =>
  simulate({}, async ({ fog, core, sleep }) => {
    const nice = async () => (await core('lyon').status()).peers.find(({ name }) => name === 'nice');
    const { rttMs } = await nice();
    const { network } = fog;
    const { routes } = network;
    network.block(['lyon'], ['nice']);
    await sleep(6_000);
    expect((await nice()).reachable).toBe(false);

    // As TCP would, the link holds what lyon sends to nice until it heals.
    const healsMs = fog.scheduler.nowMs + 2_400;
    const heldMs = (from, to) =>
      from === 'lyon' && to === 'nice' ? 2 * Math.max(0, healsMs - fog.scheduler.nowMs) : 0;
    network.routes = { rttMs: (from, to) => routes.rttMs(from, to) + heldMs(from, to) };
    network.heal();
    await sleep(2_500);
    expect(await nice()).toMatchObject({ reachable: true, rttMs: expect.closeTo(rttMs, 0) });
  }));

test('a leaf of a large fog beats with its neighbours in turn, and still notices each one fall silent', () =>
  simulate({ with: shops(32) }, async ({ fog, core, sleep }) => {
    const leaf = core('shop-31');
    const { context, layers } = leaf.inside;
    const exchange = vi.spyOn(layers.heartbeats, 'exchange');
    await sleep(40_000);
    const isKin = (site) => [...context.view.ancestors, ...context.view.keepers].includes(site);
    const beaten = exchange.mock.calls.map(([site]) => site).filter((site) => !isKin(site));
    expect(beaten.length).toBeLessThanOrEqual(81);
    expect(new Set(beaten)).toEqual(new Set(context.view.others.filter((site) => !isKin(site))));

    fog.network.block(['shop-31'], ['shop-30']);
    await sleep(25_000);
    expect((await leaf.status()).peers.find(({ name }) => name === 'shop-30').reachable).toBe(false);
  }));
