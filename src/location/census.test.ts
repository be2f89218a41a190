import { expect, test } from 'vitest';
import { bucket, simulate } from '../../test/support/simulated.ts';

const lostAt = async ({ core }, site) => (await core(site).status()).lostObjects;

async function replaceDisk({ fog, sleep }, site) {
  await sleep(3_000);
  fog.at(site).wipe();
  fog.at(site).start();
  await sleep(8_000);
}

/** Leaves five objects, of which one also has a copy at Nice. */
async function fill({ put, del, get }, home) {
  for (const key of 'abcdef') await put(home, `till/${key}`);
  await del(home, 'till/f');
  await get('nice', 'till/a');
}

test.each(['rennes', 'lyon'])(
  '%s counts the objects that vanished with its disk, until told to stop',
  (home) =>
    simulate({ with: [bucket('till', { home })] }, async (tools) => {
      await fill(tools, home);
      await replaceDisk(tools, home);
      expect(await lostAt(tools, home)).toBe(4);

      await tools.put(home, 'till/new');
      await replaceDisk(tools, home);
      expect(await lostAt(tools, home)).toBe(5);

      expect(await tools.core(home).dismissVanished()).toBe(5);
      expect(await lostAt(tools, home)).toBe(0);
      await replaceDisk(tools, home);
      expect(await lostAt(tools, home)).toBe(0);
    }),
);

test('a dismissal outlasts a disk that is lost the moment after', () =>
  simulate({ with: [bucket('till', { home: 'rennes' })] }, async (tools) => {
    await fill(tools, 'rennes');
    await replaceDisk(tools, 'rennes');
    expect(await tools.core('rennes').dismissVanished()).toBe(4);
    tools.fog.at('rennes').wipe();
    tools.fog.at('rennes').start();
    await tools.sleep(8_000);
    expect(await lostAt(tools, 'rennes')).toBe(0);
  }));

test('keys written since the last count do not hide those that vanished', () =>
  simulate({ with: [bucket('till', { home: 'rennes' })] }, async (tools) => {
    await fill(tools, 'rennes');
    await tools.sleep(3_000);
    await Promise.all([...'uvwxyz'].map((key) => tools.put('nice', `till/${key}`)));
    tools.fog.at('rennes').wipe();
    tools.fog.at('rennes').start();
    await tools.sleep(8_000);
    expect((await tools.core('rennes').status()).buckets).toMatchObject([{ vanishedObjects: 4 }]);
  }));

test('a new home counts what a home that was removed by force took with it', () =>
  simulate({ with: [bucket('till', { home: 'rennes' })] }, async (tools) => {
    await fill(tools, 'rennes');
    await tools.sleep(3_000);
    tools.fog.at('rennes').crash();
    tools.fog.apply(bucket('till', { home: 'paris' }));
    tools.fog.remove('rennes');
    await tools.sleep(8_000);
    expect(await lostAt(tools, 'paris')).toBe(4);
  }));

test('nothing vanishes when a home hands its bucket on, or has placed copies', () => {
  const placement = { policy: 'copies', copies: 2 };
  return simulate({ with: [bucket('till', { home: 'rennes', placement })] }, async (tools) => {
    await fill(tools, 'rennes');
    await replaceDisk(tools, 'rennes');
    expect(await lostAt(tools, 'rennes')).toBe(0);

    await tools.del('rennes', 'till/b');
    tools.fog.apply(bucket('till', { home: 'paris', placement }));
    await tools.sleep(8_000);
    expect(await lostAt(tools, 'paris')).toBe(0);
  });
});
