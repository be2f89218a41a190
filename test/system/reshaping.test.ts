// The tree changes while every site reads. No site has a cache, so each read is a lookup.
import { randomBytes } from 'node:crypto';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { eventually, manifest, startTestFog, topology } from '../support/fog.ts';

const FIXED = ['a', 'b', 'c', 'd'];
const SITES = [...FIXED, 'van'];
const READS_PER_SHAPE = 60;

/** The fixed sites all hang from `centre`. A site that is `barred` cannot be the root. */
function star(centre, vanAt, { lookup = 'forwarded', barred = '' } = {}) {
  const spokes = FIXED.filter((site) => site !== centre).map((site) => [site, centre, 20]);
  const specs = SITES.map((name) => [name, { cache: 0, mobile: name === 'van' || name === barred }]);
  const network = { lookup, failoverGrace: '1h' };
  return topology([...spokes, ['van', vanAt, 2]], { sites: Object.fromEntries(specs), network });
}
const objects = SITES.flatMap((origin) =>
  [
    ['global', 100],
    ['global', 300_000],
    ['homed', 100],
  ].map(([bucket, size]) => ({ origin, bucket, key: `${origin}-${size}`, body: randomBytes(size) })),
);

let fog;

beforeAll(async () => {
  const buckets = [manifest('FogBucket', 'global'), manifest('FogBucket', 'homed', { home: 'b' })];
  fog = await startTestFog({ topology: [...star('a', 'b'), ...buckets] });
  await Promise.all(
    objects.map(({ origin, bucket, key, body }) => eventually(() => fog.s3(origin).put(bucket, key, body))),
  );
  await fog.settled();
});
afterAll(() => fog?.stop());

const parents = async () =>
  Object.fromEntries((await fog.status()).sites.map(({ name, parent }) => [name, parent]));

/** Applies each fog in turn under reads, and gives the tree that each led to. */
async function underReads(shapes) {
  const failures = [];
  let [remoteReads, isDone] = [0, false];
  const readers = SITES.map(async (site, start) => {
    const client = fog.s3(site);
    for (let turn = start; !isDone; turn++) {
      const { bucket, key, body } = objects[turn % objects.length];
      const reply = await client.get(bucket, key).catch((error) => error);
      if (!reply.body?.equals(body))
        failures.push(`${site}, ${bucket}/${key}: ${reply.message ?? 'wrong bytes'}`);
      if (reply.source !== site) remoteReads++;
    }
  });
  const trees = [];
  try {
    for (const shape of shapes) {
      await fog.apply(shape);
      const before = remoteReads;
      await fog.settled();
      await eventually(() => expect(remoteReads).toBeGreaterThan(before + READS_PER_SHAPE));
      trees.push(await parents());
    }
  } finally {
    isDone = true;
    await Promise.all(readers);
  }
  expect(failures).toEqual([]);
  return trees;
}

test('a mobile site changes parent, moves no other site, and no read fails', async () => {
  const before = await parents();
  expect(await underReads([star('a', 'c'), star('a', 'd')])).toEqual([
    { ...before, van: 'c' },
    { ...before, van: 'd' },
  ]);
});

test.each(['forwarded', 'iterative', 'dht'])(
  'new links rebuild the tree, then the root changes, and no %s read fails',
  async (lookup) => {
    const { root } = await fog.status();
    const before = await parents();
    const centre = FIXED.find((site) => !Object.values(before).includes(site));
    const [relinked, rerooted] = await underReads([
      star(centre, centre, { lookup }),
      star(centre, centre, { lookup, barred: root }),
    ]);
    expect(relinked).not.toEqual(before);
    expect(Object.values(relinked)).toContain(centre);
    expect(rerooted[root]).not.toBeNull();
    expect(await fog.s3('van').list('global')).toHaveLength(2 * SITES.length);
  },
);
