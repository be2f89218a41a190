import { expect, test, vi } from 'vitest';
import { bucket, simulate, site } from '../../../test/support/simulated.ts';
import { unavailable } from '../../peer/switchboard.ts';
import { inlineContent } from '../../store/content.ts';
import { ENTRIES, RETAINED } from '../../store/entries.ts';

const MIB = 1024 * 1024;
const SIX_NEAREST_NICE = ['bordeaux', 'lyon', 'marseille', 'nice', 'paris', 'toulouse'];
const EVERY_SITE = [...SIX_NEAREST_NICE, 'rennes', 'strasbourg'];

const coded = ({
  acknowledge = 'placed',
  policy = 'copies',
  codec = 'reed-solomon',
  need = 4,
  of = 6,
  ...more
} = {}) => bucket('coded', { placement: { policy, acknowledge }, redundancy: { codec, need, of }, ...more });

/** Without caches, every read must come from fragments. */
const run = (resource, script, options = {}) =>
  simulate({ with: [resource, ...EVERY_SITE.map((name) => site(name, { cache: 0 }))], ...options }, script);

async function rowsAt({ fog }, name, table = ENTRIES) {
  const rows = [];
  for await (const row of fog.at(name).tables.rows(table)) rows.push(row);
  return rows;
}

/** Of the fragments at the sites that are running. */
async function places(tools) {
  const running = tools.fog.sites.filter((name) => tools.fog.at(name).isRunning);
  const rows = (await Promise.all(running.map((name) => rowsAt(tools, name)))).flat();
  return rows.flatMap(([, { share }]) => share?.fragments.map(({ place }) => place) ?? []).sort();
}

const whole = (etag) => ({ etag, intact: true });
const expectRead = (read, etag) => expect([read.message, read]).toMatchObject([undefined, whole(etag)]);

test("4 of 6 pins 1.5 times the data, and the origin's copy turns cached", () =>
  simulate({ with: [coded()] }, async ({ fog, put, get, sleep, core, pinnedAt }) => {
    await put('nice', 'coded/k', { sizeBytes: MIB });
    await sleep(500);
    const statuses = await Promise.all(fog.sites.map((name) => core(name).status()));
    expect(statuses.reduce((sum, { pinned }) => sum + pinned.bytes, 0)).toBe(1.5 * MIB);
    expect(await pinnedAt()).toEqual(SIX_NEAREST_NICE);
    expect((await core('nice').status()).cached.bytes).toBe(MIB);
    expect(await core('rennes').locate('coded', 'k')).toMatchObject({
      copies: ['nice'],
      fragments: { length: 6 },
    });
    expect((await get('strasbourg', 'coded/k')).source).toBe('nice');
  }));

test('any two of the six sites can be lost', () =>
  run(coded(), async ({ fog, put, get, sleep }) => {
    const { etag } = await put('nice', 'coded/k', { sizeBytes: 270_001 });
    await sleep(500);
    for (const [index, a] of SIX_NEAREST_NICE.entries()) {
      for (const b of SIX_NEAREST_NICE.slice(0, index)) {
        const refusal = { ok: false, code: 'unavailable', message: 'gone' };
        fog.network.intercept = ({ to, method }) =>
          [a, b].includes(to) && method !== 'heartbeat' ? refusal : undefined;
        expectRead(await get('rennes', 'coded/k'), etag);
      }
    }
  }));

test('a range takes only its own stripe, from the nearest four, and a silent holder is passed by', () =>
  run(coded(), async ({ fog, put, get, sleep, timed }) => {
    const { etag } = await put('nice', 'coded/k', { sizeBytes: MIB });
    await sleep(500);
    const asked = [];
    fog.network.intercept = ({ to, method, request }) => {
      if (method === 'fragment.read') asked.push(`${to} ${request.stripe}`);
    };
    const { objects, buckets } = fog.at('toulouse').core;
    const object = await objects.open(await buckets.get('coded'), 'k', { from: 600_000 });
    for await (const _ of object.read({ start: 600_000, end: 600_100 }));
    expect(asked.sort()).toEqual(['lyon 2', 'marseille 2', 'nice 2']);

    fog.network.intercept = ({ to, method }) =>
      to === 'marseille' && method === 'fragment.read' ? 'drop' : undefined;
    const read = await timed(() => get('lyon', 'coded/k'));
    expectRead(read, etag);
    expect(read.ms).toBeLessThan(250);
  }));

test('lost fragments are rebuilt once each, and a site that returns leaves none too many', () =>
  run(
    coded(),
    async (tools) => {
      const { fog, put, get, sleep, pinnedAt } = tools;
      const { etag } = await put('nice', 'coded/k', { sizeBytes: 100_000 });
      await sleep(500);
      fog.network.sent.clear();
      fog.at('nice').crash();
      await sleep(9_000);
      expect(await places(tools)).toEqual([0, 1, 2, 3, 4, 5]);
      expect(fog.network.sent.get('fragment.read')).toBe(4);
      fog.at('marseille').wipe();
      for (const name of ['nice', 'marseille']) fog.at(name).start();
      await fog.settle();
      await sleep(5_000);
      expect([await places(tools), await pinnedAt()]).toEqual([[0, 1, 2, 3, 4, 5], SIX_NEAREST_NICE]);
      expectRead(await get('rennes', 'coded/k'), etag);
    },
    { graceMs: 2_000 },
  ));

test('with three sites out of reach a read is refused, and with their disks gone the object is lost, and holds up no drain', () =>
  run(coded(), async ({ fog, put, get, sleep, core }) => {
    await put('nice', 'coded/k');
    await sleep(500);
    const three = ['nice', 'toulouse', 'bordeaux'];
    for (const name of three) fog.at(name).crash();
    expect((await get('rennes', 'coded/k')).error).toBe('unavailable');
    for (const name of three) {
      fog.at(name).wipe();
      fog.at(name).start();
    }
    await sleep(4_000);
    expect((await get('rennes', 'coded/k')).error).toBe('lost');
    expect(core(fog.plan.root).lost()).toEqual([{ bucket: 'coded', key: 'k' }]);
    fog.draining.add('marseille');
    await sleep(5_000);
    expect(fog.sites).not.toContain('marseille');
  }));

test('a holder that fails one request and answers another does not make its fragment count as lost', () =>
  run(coded({ need: 2, of: 3 }), async (tools) => {
    const { fog, put, sleep, core } = tools;
    await put('nice', 'coded/k', { sizeBytes: MIB });
    await sleep(500);
    const [[id, { stamp, share }]] = await rowsAt(tools, 'nice');
    const [{ code }] = share.fragments;
    const { layers } = core('rennes').inside;
    const [row] = await layers.buckets.existing();
    const assemble = (...codes) =>
      layers.assemble({ id, bucket: row, stamp }, { codes, sites: share.placed });
    const refusing = (isRefused) => {
      fog.network.intercept = ({ method, request }) =>
        method === 'fragment.read' && isRefused(request) ? unavailable('too slow') : undefined;
    };

    // While a bucket changes its code, each holder is asked about both.
    refusing((request) => request.code.of === code.of);
    expect(await assemble(code, { ...code, of: 4 }).isLost()).toBe(false);

    // Stripes are read side by side.
    refusing(({ stripe }) => stripe === 0);
    const assembly = assemble(code);
    let outcome;
    void assembly.chunk(0).catch((error) => {
      outcome = error.code;
    });
    while (!outcome) await assembly.chunk(1);
    expect(outcome).toBe('unavailable');
  }));

test('a cached copy serves, and gives new fragments, when too few are left', () =>
  simulate({ with: [coded({ need: 2, of: 3 })] }, async (tools) => {
    const { fog, put, get, sleep } = tools;
    const { etag } = await put('nice', 'coded/k');
    await get('rennes', 'coded/k');
    for (const name of ['nice', 'toulouse']) {
      fog.at(name).wipe();
      fog.at(name).start();
    }
    expectRead(await get('marseille', 'coded/k'), etag);
    await sleep(6_000);
    expect(await places(tools)).toEqual([0, 1, 2]);
  }));

test('a damaged fragment is never used, and is rebuilt after a read or a scrub', () => {
  const damage = vi.fn();
  return run(
    coded(),
    async ({ fog, put, get, sleep, core }) => {
      const { etag } = await put('nice', 'coded/k', { sizeBytes: MIB });
      await sleep(500);
      for (const name of ['lyon', 'paris'])
        for (const { bytes } of fog.at(name).storage.disk.files.values()) bytes[100_000] ^= 1;
      expectRead(await get('marseille', 'coded/k'), etag);
      await core('paris').scrub();
      await sleep(3_000);
      expect(damage.mock.calls.map(([{ repaired }]) => repaired).sort()).toEqual([false, false, true, true]);
      for (const name of ['lyon', 'paris'])
        expect(await core(name).scrub()).toEqual({ objects: 1, damaged: 0 });
    },
    { observer: { damage } },
  );
});

test('RRNS corrects a fragment that is wrong under a sound hash, and has it rebuilt', () =>
  run(coded({ codec: 'rrns' }), async (tools) => {
    const { fog, put, get, sleep } = tools;
    const { etag } = await put('nice', 'coded/k');
    await sleep(500);
    const [[id, entry]] = await rowsAt(tools, 'marseille');
    const [fragment] = entry.share.fragments;
    const wrong = { ...fragment, content: inlineContent(Buffer.alloc(fragment.content[0].sizeBytes, 7)) };
    await fog
      .at('marseille')
      .tables.transact((tx) =>
        tx.put(ENTRIES, id, { ...entry, share: { ...entry.share, fragments: [wrong] } }),
      );
    expectRead(await get('nice', 'coded/k'), etag);
    await sleep(1_000);
    expect((await rowsAt(tools, 'marseille'))[0][1].share.fragments).toEqual([fragment]);
  }));

test('overwrites, new tags, deletes and expiry reach every fragment', () =>
  run(coded({ home: 'nice', policy: 'qnight', expiry: [{ prefix: 'old', after: '3s' }] }), async (tools) => {
    const { fog, put, get, del, sleep, core, pinnedAt } = tools;
    await put('nice', 'coded/old', { sizeBytes: 0 });
    await put('nice', 'coded/k', { sizeBytes: 300_000 });
    const { etag } = await put('rennes', 'coded/k', { sizeBytes: 200_000 });
    await sleep(500);
    expectRead(await get('paris', 'coded/old'), '1x0');
    const row = await core('paris').buckets.get('coded');
    await core('paris').objects.retag(row, 'k', [['colour', 'red']]);
    await sleep(4_000);
    expectRead(await get('lyon', 'coded/k'), etag);
    expect((await core('lyon').objects.open(row, 'k')).attributes.tags).toEqual([['colour', 'red']]);
    expect(await places(tools)).toEqual([0, 1, 2, 3, 4, 5]);
    await del('paris', 'coded/k');
    await sleep(1_000);
    expect([
      await pinnedAt(),
      fog.sites.flatMap((name) => [...fog.at(name).storage.disk.files.keys()]),
    ]).toEqual([[], []]);
  }));

test('old fragments outlast a successor that was never placed, and can be recovered', () =>
  run(coded({ acknowledge: 'disk' }), async (tools) => {
    const { fog, put, get, sleep, core } = tools;
    const { etag } = await put('nice', 'coded/k');
    await sleep(500);
    fog.network.intercept = ({ method }) => (method === 'fragment.take' ? 'drop' : undefined);
    await put('rennes', 'coded/k');
    await sleep(500);
    fog.remove('rennes');
    fog.network.intercept = () => undefined;
    await fog.settle();
    expect((await get('nice', 'coded/k')).error).toBe('lost');
    expect(await core('lyon').recover('coded', 'k')).toBe(true);
    await sleep(5_000);
    expectRead(await get('strasbourg', 'coded/k'), etag);
    expect(await rowsAt(tools, 'nice', RETAINED)).toEqual([]);
  }));

test('old fragments outlast any number of successors that were half placed', () =>
  run(coded({ acknowledge: 'disk' }), async (tools) => {
    const { fog, put, get, sleep, core } = tools;
    const { etag } = await put('nice', 'coded/k', { sizeBytes: 200_000 });
    await sleep(500);
    const refusal = { ok: false, code: 'unavailable', message: 'out of reach' };
    fog.network.intercept = ({ method, to }) =>
      method === 'fragment.take' && !['rennes', 'paris', 'lyon', 'bordeaux'].includes(to)
        ? refusal
        : undefined;
    for (let overwrites = 0; overwrites < 5; overwrites++) {
      await put('rennes', 'coded/k', { sizeBytes: 200_000 });
      await sleep(500);
    }
    const [[, { earlier }]] = await rowsAt(tools, 'lyon', RETAINED);
    fog.remove('rennes');
    fog.network.intercept = () => undefined;
    await fog.settle();
    expect((await get('nice', 'coded/k')).error).toBe('lost');
    expect(await core('lyon').recover('coded', 'k')).toBe(true);
    await sleep(1_000);
    expectRead(await get('strasbourg', 'coded/k'), etag);
    expect([earlier.length, await places(tools)]).toEqual([2, [0, 1, 2, 3, 4, 5]]);
    await tools.del('paris', 'coded/k');
    await sleep(1_000);
    expect([await rowsAt(tools, 'paris', RETAINED), fog.at('paris').storage.disk.files.size]).toEqual([
      [],
      0,
    ]);
  }));

test('a site that drains hands on its own fragment, and a fog left with none to spare keeps copies', () =>
  run(coded({ need: 2, of: 3, allowedSites: ['nice', 'marseille', 'toulouse', 'rennes'] }), async (tools) => {
    const { fog, put, get, sleep, core, pinnedAt } = tools;
    const { etag } = await put('nice', 'coded/k', { sizeBytes: 1_000 });
    await sleep(500);
    for (const name of ['toulouse', 'marseille']) {
      expect(await places(tools)).toEqual([0, 1, 2]);
      fog.draining.add(name);
      await sleep(7_000);
      expect(fog.sites).not.toContain(name);
    }
    expect(await pinnedAt()).toEqual(['nice', 'rennes']);
    expect((await core('paris').locate('coded', 'k')).copies).toEqual(['rennes', 'nice']);
    expectRead(await get('paris', 'coded/k'), etag);
  }));

test('while too few sites can be reached, the origin keeps its copy and a placed write is refused', () =>
  run(coded({ acknowledge: 'disk' }), async ({ fog, put, get, sleep, core, messages }) => {
    fog.isolate('rennes', 'strasbourg', 'bordeaux');
    await sleep(4_000);
    const { etag } = await put('nice', 'coded/k', { sizeBytes: 1_000 });
    await sleep(1_000);
    expect(await core('nice').status()).toMatchObject({ shortOfCopies: 1, pinned: { bytes: 1_250 } });
    expect(await messages(() => sleep(2_000))).not.toHaveProperty(['fragment.probe']);
    expectRead(await get('paris', 'coded/k'), etag);
    fog.apply(coded());
    await sleep(100);
    expect((await put('nice', 'coded/other')).message).toBe(
      'coded needs 6 sites to take a write, and fewer can',
    );
    fog.heal();
    await sleep(6_000);
    expect(await core('nice').status()).toMatchObject({ shortOfCopies: 0, pinned: { bytes: 250 } });
  }));

test('a site that has yet to hear of a new code is passed by', () =>
  run(coded({ need: 2, of: 3 }), async ({ fog, put, sleep, pinnedAt }) => {
    fog.unmanaged.add('marseille');
    fog.apply(coded({ need: 2, of: 4 }));
    await sleep(100);
    expect((await put('nice', 'coded/k')).message).toBeUndefined();
    expect(await pinnedAt()).toEqual(['bordeaux', 'lyon', 'nice', 'toulouse']);
  }));
