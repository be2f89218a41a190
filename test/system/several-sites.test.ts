// Faults that have lost data in other systems, played on live sites. East's clock is ten minutes fast throughout.
import { createSocket } from 'node:dgram';
import { resolve } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { eventually, startTestFog, THREE_SITES, topology } from '../support/fog.ts';

const SITES = ['west', 'hub', 'east'];
const SKEW = /^the clock of /;

let fog;

beforeAll(async () => {
  vi.stubEnv('NODE_OPTIONS', `--require ${JSON.stringify(resolve('test/fixtures/fast-clock.cjs'))}`);
  fog = await startTestFog({ topology: topology(THREE_SITES, { network: { failoverGrace: '1h' } }) });
  await fog.s3('hub').createBucket('shared');
  await eventually(() => Promise.all(SITES.map((site) => fog.s3(site).list('shared'))));
});
afterAll(() => fog?.stop());

const put = (site, key, body) => fog.s3(site).put('shared', key, body);
async function read(site, key) {
  const { status, body } = await fog.s3(site).send({ method: 'GET', bucket: 'shared', key });
  return status === 200 ? String(body) : status;
}
const readEverywhere = (key) => Promise.all(SITES.map((site) => read(site, key)));
const agreeOn = (key, answer) =>
  eventually(async () => expect(await readEverywhere(key)).toEqual(SITES.map(() => answer)));
const drained = () =>
  eventually(async () => {
    const { problems, sites } = await fog.status();
    expect(problems.filter((problem) => !SKEW.test(problem))).toEqual([]);
    expect(sites.map(({ status }) => status.outboxDepth)).toEqual([0, 0, 0]);
  });

test('a write or delete made 2 s later wins over one from a clock ten minutes ahead, which is reported', async () => {
  await Promise.all(['replaced', 'deleted'].map((key) => put('east', key, 'from the future')));
  await delay(2000);
  await Promise.all([put('west', 'replaced', 'later'), fog.s3('west').delete('shared', 'deleted')]);
  await Promise.all([agreeOn('replaced', 'later'), agreeOn('deleted', 404)]);

  expect((await fog.status()).problems).toContain('the clock of east is far from that of hub, west');
  const offset = await fog.metric('hub', 'fogtree_peer_clock_offset_seconds', (labels) =>
    labels.includes('peer="east"'),
  );
  expect(Math.round(offset / 60)).toBe(10);
});

test('a key stays deleted when its holder was stopped, and the site that deleted it has restarted', async () => {
  await put('east', 'doomed', 'only at east');
  await agreeOn('doomed', 'only at east');
  await fog.fault({ type: 'kill', site: 'east' });
  await fog.s3('west').delete('shared', 'doomed');
  await fog.fault({ type: 'kill', site: 'west' });
  await fog.fault({ type: 'start', site: 'west' });
  expect(await read('west', 'doomed')).not.toBe('only at east');
  // Meanwhile another program has been given one of the free ports that east had.
  const { dns } = fog.info().sites.east;
  const squatter = createSocket('udp4').on('error', () => {});
  onTestFinished(() => void squatter.close());
  squatter.bind(Number(dns.split(':')[1]), '127.0.0.1');
  await fog.fault({ type: 'start', site: 'east' });
  expect(fog.info().sites.east.dns).not.toBe(dns);
  await drained();
  await agreeOn('doomed', 404);
  expect(await fog.s3('east').list('shared', 'doomed')).toEqual([]);
});

test('when both sides of a partition write one key, each sees its own, and then one wins everywhere', async () => {
  await fog.fault({ type: 'isolate', site: 'west' });
  await Promise.all(['west', 'east'].map((site) => put(site, 'contested', site)));
  expect([await read('west', 'contested'), await read('east', 'contested')]).toEqual(['west', 'east']);
  await fog.fault({ type: 'heal' });
  await drained();
  await eventually(async () =>
    expect(['west,west,west', 'east,east,east']).toContain((await readEverywhere('contested')).join()),
  );
});

test('a frozen root that holds the nearest copy is passed over for the next', async () => {
  const body = 'several chunks '.repeat(50_000);
  await put('hub', 'twice', body);
  await drained();
  await eventually(async () => expect((await fog.s3('east').get('shared', 'twice')).source).toBe('east'));
  await drained();

  const { pid } = fog.info().sites.hub;
  process.kill(pid, 'SIGSTOP');
  onTestFinished(() => void process.kill(pid, 'SIGCONT'));
  const reply = await fog.s3('west').get('shared', 'twice');
  expect([reply.source, String(reply.body) === body]).toEqual(['east', true]);
  expect(await read('west', 'never-written')).toBe(503);
});
