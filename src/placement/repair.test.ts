import { expect, test, vi } from 'vitest';
import { bucket, simulate } from '../../test/support/simulated.ts';
import { unavailable } from '../peer/switchboard.ts';

const copies = (count, acknowledge = 'disk') => ({
  placement: { policy: 'copies', copies: count, acknowledge },
});

test('a placed write survives the loss of its site, and is repaired', () =>
  simulate(
    { with: [bucket('safe', copies(2, 'placed'))], graceMs: 2_000 },
    async ({ fog, put, get, sleep, pinnedAt }) => {
      const { etag } = await put('nice', 'safe/k', { sizeBytes: 700_000 });
      expect(await pinnedAt()).toEqual(['marseille', 'nice']);
      fog.at('nice').crash();
      expect(await get('rennes', 'safe/k')).toMatchObject({ etag, intact: true });
      await sleep(10_000);
      expect(await pinnedAt()).toHaveLength(2);
      fog.at('nice').start();
      await fog.settle();
      await sleep(3_000);
      expect(await pinnedAt()).toEqual(['marseille', 'nice']);
    },
  ));

test('a short outage copies nothing, and an empty disk is filled again', () =>
  simulate({ with: [bucket('safe', copies(2))] }, async ({ fog, put, sleep, pinnedAt }) => {
    await put('nice', 'safe/k');
    await sleep(500);
    fog.at('marseille').wipe();
    await sleep(10_000);
    expect(await pinnedAt()).toEqual(['nice']);
    fog.at('marseille').start();
    await sleep(10_000);
    expect(await pinnedAt()).toEqual(['marseille', 'nice']);
  }));

test('an object is short of copies until it can be placed', () =>
  simulate({ with: [bucket('safe', copies(3))] }, async ({ fog, put, sleep, core, pinnedAt }) => {
    fog.isolate('nice');
    await put('nice', 'safe/k');
    await sleep(8_000);
    expect((await core('nice').status()).shortOfCopies).toBe(1);
    fog.heal();
    await sleep(70_000);
    expect((await core('nice').status()).shortOfCopies).toBe(0);
    expect(await pinnedAt()).toHaveLength(3);
  }));

test('writes at a site that is cut off do not each go through the backlog of objects to place', () =>
  simulate({ with: [bucket('safe', copies(2))] }, async ({ fog, put, sleep }) => {
    fog.isolate('nice');
    await sleep(6_000);
    await Promise.all(Array.from({ length: 100 }, (_, index) => put('nice', `safe/old-${index}`)));
    const scan = vi.spyOn(fog.at('nice').storage.catalogue, 'scan');
    for (let index = 0; index < 30; index++) await put('nice', `safe/new-${index}`);
    expect(scan.mock.calls.filter(([{ prefix }]) => prefix === 'placing/').length).toBeLessThan(5);
  }));

test('while sites are too few, one that once refused a copy is still asked again', () =>
  simulate({ with: [bucket('safe', copies(8))] }, async ({ fog, put, sleep, pinnedAt }) => {
    fog.isolate('rennes');
    await sleep(3_000);
    fog.network.intercept = ({ to, method }) =>
      to === 'paris' && method === 'place' ? unavailable('not now') : undefined;
    await put('nice', 'safe/k');
    await sleep(200);
    // A new disk sets off a survey, in which the holders tell each other whom they have asked.
    fog.at('toulouse').wipe();
    fog.at('toulouse').start();
    await sleep(4_000);
    fog.network.intercept = () => undefined;
    await sleep(4_000);
    expect(await pinnedAt()).toHaveLength(7);
  }));
