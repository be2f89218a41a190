// Placement, search and sensors in a fog whose every site has two nodes on Redis. The tests tell one story.
import { randomBytes } from 'node:crypto';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { eventually, manifest, startTestFog, topology } from '../support/fog.ts';

const LINKS = [
  ['paris', 'lille', 3],
  ['paris', 'lyon', 6],
  ['lyon', 'nice', 5],
];
const SITES = ['paris', 'lille', 'lyon', 'nice'];

const placed = (policy, more = {}) => ({ policy, acknowledge: 'placed', ...more });

/** Each can lose one site. */
const BUCKETS = {
  erasure: { placement: placed('copies'), redundancy: { need: 2, of: 3 } },
  qnight: { placement: placed('qnight', { copies: 2 }) },
  distance: { placement: placed('distance', { hops: 1 }) },
  adaptive: { placement: placed('adaptive', { copies: 2 }) },
};
const NAMES = Object.keys(BUCKETS).sort();
const BODIES = [randomBytes(100), randomBytes(600_000)];

let fog;

beforeAll(async () => {
  // Without caches, a read shows that what the policy pinned is enough.
  const sites = Object.fromEntries(
    SITES.map((name) => [name, { nodes: 2, cache: 0, gateway: name === 'nice' }]),
  );
  fog = await startTestFog({
    topology: [
      ...topology(LINKS, { network: { failoverGrace: '1h' }, sites }),
      ...Object.entries(BUCKETS).map(([name, spec]) => manifest('FogBucket', name, spec)),
      manifest('SensorStream', 'default', { placement: { copies: 2 }, flushEvery: '1s' }),
    ],
  });
  await fog.settled();
});
afterAll(() => fog?.stop());

const nodesOf = (site) => fog.info().sites[site].nodes;
const running = (sites) => sites.flatMap(nodesOf).filter(({ pid }) => pid !== null);
const s3At = ({ s3 }) => fog.s3('paris', { endpoint: s3 });

async function call(url, body?) {
  const response = await fetch(url, {
    headers: { authorization: `Bearer ${fog.info().token}` },
    ...(body && { method: 'POST', body: JSON.stringify(body) }),
  });
  expect(response.status, url).toBe(200);
  return response.json();
}

async function expectObjects(nodes) {
  for (const s3 of nodes.map(s3At))
    for (const bucket of NAMES)
      for (const [index, body] of BODIES.entries())
        expect(body.equals((await s3.get(bucket, `invoice-${index}`)).body), bucket).toBe(true);
}

async function expectReadings(nodes, complete) {
  for (const { api } of nodes) {
    const { rows, ...answer } = await call(`${api}/v1/sensors/readings?type=temperature`);
    expect([rows.map(({ value }) => value).sort(), answer.complete]).toEqual([[20, 21], complete]);
    expect(await call(`${api}/v1/fleet/count?type=temperature`)).toMatchObject({ count: 2, complete });
  }
}

test('what either node of a site writes is read and found at every node', async () => {
  for (const [index, node] of nodesOf('nice').entries())
    for (const bucket of NAMES) await s3At(node).put(bucket, `invoice-${index}`, BODIES[index]);
  await fog.settled();
  await expectObjects(running(SITES));
  for (const { api } of running(SITES)) {
    const { objects, complete } = await call(`${api}/v1/search?name=invoce&min-size=1000`);
    expect([objects.map(({ bucket }) => bucket), complete]).toEqual([NAMES, true]);
  }
});

test("the readings of both of a site's gateways are stored and counted", async () => {
  for (const [index, { gateway }] of nodesOf('nice').entries()) {
    await call(`${gateway}/v1/publish/rooms/${index}`, { temperature: 20 + index });
    expect(await call(`${gateway}/v1/flush`, {})).toEqual({ placed: true });
  }
  await eventually(() => expectReadings(running(SITES), true));
});

test('all of it outlasts the site that took it, and the first node of every other', async () => {
  const others = SITES.filter((site) => site !== 'nice');
  await fog.settled();
  await fog.fault({ type: 'kill', site: 'nice' });
  for (const site of others) await fog.fault({ type: 'kill', site, node: 0 });
  expect(running(others)).toHaveLength(others.length);
  await eventually(() => expectObjects(running(others)));
  await eventually(() => expectReadings(running(others), false));
});
