// What docs/operations.md says a user sees as sites and disks are lost. The tests tell one story, on one fog.
import { readFileSync, rmSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { eventually, manifest, startTestFog, THREE_SITES, topology } from '../support/fog.ts';

const twice = { policy: 'copies', copies: 2 };
const BUCKETS = {
  plain: {},
  homed: { home: 'east' },
  twice: { placement: twice },
  placed: { placement: { ...twice, acknowledge: 'placed' } },
  'homed-twice': { home: 'east', placement: { ...twice, acknowledge: 'placed' } },
  ends: { placement: twice, allowedSites: ['west', 'east'] },
};
const withGrace = (failoverGrace) => topology(THREE_SITES, { network: { failoverGrace } });

let fog;

beforeAll(async () => {
  const buckets = Object.entries(BUCKETS).map(([name, spec]) => manifest('FogBucket', name, spec));
  fog = await startTestFog({ topology: [...withGrace('1h'), ...buckets] });
  for (const bucket of Object.keys(BUCKETS))
    await eventually(() => fog.s3('east').put(bucket, 'key', bucket));
  await fog.settled();
});
afterAll(() => fog?.stop());

/** The body, or the error as a client shows it. */
const outcome = (call) =>
  call.then(
    ({ body }) => String(body),
    ({ message }) => message,
  );
const read = (site, bucket, key = 'key') => outcome(fog.s3(site).get(bucket, key));
const problems = async () => (await fog.status()).problems;
const copiesOf = async (bucket, key = 'key') => {
  const { stdout } = await fog.cli(['locate', `s3://${bucket}/${key}`, '--at', 'hub', '--json']);
  return JSON.parse(stdout).copies.sort();
};
const pinnedAt = async (bucket) =>
  (await fog.status()).sites
    .filter(({ status }) =>
      status?.buckets.some(({ name, pinnedBytes }) => name === bucket && pinnedBytes > 0),
    )
    .map(({ name }) => name);
async function replaceDisk(site) {
  await fog.fault({ type: 'kill', site });
  rmSync(fog.info().sites[site].dir, { recursive: true });
  await fog.fault({ type: 'start', site });
}

test('a site that is cut off refuses what it cannot know, and queues its writes', async () => {
  await fog.fault({ type: 'isolate', site: 'west' });
  await eventually(async () => expect(await fog.metric('west', 'fogtree_peer_reachable')).toBe(0));
  const west = fog.s3('west');
  await west.put('twice', 'alone', 'queued');
  expect(await read('west', 'plain', 'unknown')).toBe(
    '503 ServiceUnavailable: hub cannot be reached to say whether this object exists',
  );
  expect(await outcome(west.put('placed', 'alone', 'refused'))).toBe(
    '503 ServiceUnavailable: placed needs 2 sites to take a write, and fewer can',
  );
  expect(await outcome(west.put('homed', 'alone', 'refused'))).toMatch(/^503 ServiceUnavailable: .*east/);
  expect(await outcome(west.list('plain'))).toMatch(/^503 ServiceUnavailable: .*hub/);
  expect(await problems()).toEqual(['west is isolated']);
  expect(await fog.metric('west', 'fogtree_outbox_depth')).toBeGreaterThan(0);
  expect(await fog.metric('west', 'fogtree_objects_short_of_copies')).toBe(1);

  await fog.fault({ type: 'heal' });
  await fog.settled();
  expect(await copiesOf('twice', 'alone')).toEqual(['hub', 'west']);
  await west.delete('twice', 'alone');
  // A write that was refused may have arrived since.
  await west.delete('homed', 'alone');
  await fog.settled();
});

test("a stopped site's copies are made again once it is down, or else shown as short", async () => {
  await fog.fault({ type: 'kill', site: 'east' });
  expect(await read('hub', 'plain')).toBe(
    '503 ServiceUnavailable: no site that holds this object can be reached',
  );
  expect(await problems()).toEqual(['east is stopped']);
  expect(await pinnedAt('twice')).toEqual(['hub']);

  await fog.apply(withGrace('2s'));
  await eventually(async () => expect(await pinnedAt('twice')).toEqual(['hub', 'west']));
  await eventually(async () =>
    expect(await problems()).toEqual(['east is stopped', 'west has 1 object short of copies']),
  );
  expect(await fog.metric('west', 'fogtree_objects_short_of_copies')).toBe(1);
  expect(await fog.cli(['status', '--check'])).toMatchObject({ code: 1 });

  await fog.apply(withGrace('1h'));
  await fog.fault({ type: 'start', site: 'east' });
  await fog.settled();
  expect(await fog.metric('west', 'fogtree_objects_short_of_copies')).toBe(0);
  await eventually(async () => expect(await pinnedAt('twice')).toEqual(['east', 'hub']));
});

test('a site with an empty disk rejoins, gets its copies back, and has its only objects reported lost', async () => {
  await fog.s3('west').put('homed', 'passed-on', 'by west');
  await fog.s3('east').put('plain', 'cached', 'rescued');
  await eventually(async () => expect(await read('west', 'plain', 'cached')).toBe('rescued'));
  await fog.settled();
  await replaceDisk('east');

  await eventually(async () =>
    expect(await problems()).toEqual(['east knows of 2 lost objects', 'hub knows of 1 lost object']),
  );
  expect(await fog.metric('hub', 'fogtree_objects_lost')).toBe(1);
  expect(await fog.cli(['lost'])).toMatchObject({
    stdout: 's3://homed/passed-on\ns3://plain/key\n',
    stderr: 'warning: homed lost about 1 object that only its home could name\n',
  });
  expect(await read('west', 'plain')).toBe(
    '500 InternalError: every site that held this object has lost its data',
  );
  expect(await fog.s3('west').list('plain')).toEqual(['cached', 'key']);
  await eventually(async () => expect(await pinnedAt('plain')).toEqual(['west']));
  for (const bucket of ['twice', 'placed', 'homed-twice', 'ends']) {
    await eventually(async () => expect((await pinnedAt(bucket)).length, bucket).toBe(2));
    expect(await read('east', bucket)).toBe(bucket);
  }
  expect(readFileSync(fog.info().sites.hub.log, 'utf8')).toContain(
    'a peer has come back with a different disk',
  );
  // Only the home knew of this one.
  expect(await read('west', 'homed')).toMatch(/^404 NoSuchKey/);

  await fog.s3('west').delete('plain', 'key');
  await fog.s3('west').delete('homed', 'passed-on');
  expect((await fog.cli(['lost', '--dismiss'])).stdout).toBe('dismissed 1 object\n');
  await fog.settled();
});

test('`recover` brings back the placed version of an object whose successor was lost', async () => {
  await fog.fault({ type: 'kill', site: 'west' });
  await fog.s3('east').put('ends', 'key', 'never placed');
  await eventually(async () => expect(await copiesOf('ends')).toEqual(['east']));
  await replaceDisk('east');
  await fog.fault({ type: 'start', site: 'west' });
  await eventually(async () => expect((await fog.cli(['lost'])).stdout).toBe('s3://ends/key\n'));
  await eventually(async () => expect(await read('west', 'ends')).toMatch(/^500 InternalError/));

  const recover = (site) => fog.cli(['recover', 's3://ends/key', '--at', site]);
  expect(await recover('east')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('no older version'),
  });
  expect(await recover('west')).toMatchObject({ code: 0, stdout: 'recovered s3://ends/key at west\n' });
  await fog.settled();
  expect([await read('east', 'ends'), await pinnedAt('ends')]).toEqual(['ends', ['east', 'west']]);
});

test('a root with an empty disk learns its index again from the other sites', async () => {
  await replaceDisk('hub');
  await fog.settled();
  for (const bucket of ['twice', 'placed', 'ends']) {
    expect(await fog.s3('hub').list(bucket)).toEqual(['key']);
    await eventually(async () => expect((await pinnedAt(bucket)).length, bucket).toBe(2));
  }
});

test('with most sites stopped, the last one reads and writes, and lists again once they are removed', async () => {
  for (const site of ['hub', 'east']) await fog.fault({ type: 'kill', site });
  await fog.apply(withGrace('2s'));
  await eventually(async () =>
    expect(await problems()).toContain('the root, west, cannot answer listings yet'),
  );
  const west = fog.s3('west');
  await west.put('plain', 'last', 'standing');
  expect(await read('west', 'ends')).toBe('ends');
  await eventually(async () =>
    expect(await outcome(west.list('plain'))).toBe(
      '503 ServiceUnavailable: west does not have the authority to answer now',
    ),
  );
  expect(await fog.metric('west', 'fogtree_authority')).toBe(0);

  expect(await fog.cli(['delete', 'site', 'hub', 'east', '--force'])).toMatchObject({ code: 0, stderr: '' });
  await eventually(async () => expect(await west.list('plain')).toEqual(['cached', 'last']));
});
