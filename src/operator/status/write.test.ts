import { expect, test } from 'vitest';
import { plannedFog } from '../../../test/support/operator.ts';
import { holds } from '../conditions.ts';
import { STATUSES } from '../custom-resources.ts';
import { writeStatuses } from './write.ts';

const SITES = ['lyon', 'nice', 'paris'];
const LINKS = [
  { from: 'lyon', to: 'nice', rttMs: 18 },
  { from: 'lyon', to: 'paris', rttMs: 10 },
];
const podStatus = (ready, containers = ready) => ({
  conditions: [
    { type: 'Ready', status: ready },
    { type: 'ContainersReady', status: containers },
  ],
});

async function running() {
  const fog = plannedFog(SITES);
  const { cluster } = fog;
  const mirrors = [cluster.networks, cluster.sites, cluster.buckets, cluster.keys];
  cluster.networks.put('net', { spec: { links: LINKS } });
  cluster.buckets.put('photos', { spec: { home: 'nice' } });
  for (const site of SITES) cluster.pods.put(`fogtree-site-${site}-0`, { status: podStatus('True') });
  const written = [];
  cluster.api = {
    async applyStatus(kind, name, status) {
      written.push(name);
      mirrors.find((mirror) => mirror.kind === kind).get(name).status = STATUSES[kind.kind]
        .strict()
        .parse(status);
    },
  };
  async function look(seconds = 4) {
    await fog.run(seconds);
    const report = (site) => fog.statusesOf(site).map((status) => ({ status }))[0] ?? { error: 'no route' };
    const reports = new Map(SITES.map((site) => [site, [report(site)]]));
    const { decision } = fog;
    await writeStatuses(cluster, {
      cluster,
      decision,
      reports,
      provisioned: new Map(SITES.map((site) => [site, holds('Provisioned', 'Applied', '')])),
      upgrade: { outdatedPods: 0 },
    });
  }
  const statusOf = (name) => mirrors.map((mirror) => mirror.get(name)).find(Boolean).status;
  function said(name, wanted = 'Ready') {
    const { status, reason, message } = statusOf(name).conditions.find(({ type }) => type === wanted);
    return `${status} ${reason}: ${message}`;
  }
  await look();
  return { fog, cluster, written, look, statusOf, said };
}

test('a healthy fog shows its tree, and then writes nothing', async () => {
  const { written, look, statusOf, said } = await running();
  expect(statusOf('nice')).toMatchObject({ parent: 'lyon', depth: 1, parentRttMs: 18, nodes: '1/1' });
  expect(statusOf('net')).toMatchObject({ root: 'lyon', sites: '3/3', lostObjects: 0 });
  for (const name of ['net', 'photos', ...SITES]) expect(said(name)).toMatch(/^True/);
  written.length = 0;
  await look(100);
  expect(written).toEqual([]);
});

test('a spec is not reported on before the planner has seen it; a bad one names its cause', async () => {
  const { cluster, look, statusOf, said } = await running();
  cluster.buckets.put('photos', { spec: { home: 'nise' } });
  await look(0);
  expect(statusOf('photos').observedGeneration).toBe(1);
  await look();
  expect(statusOf('photos')).toMatchObject({ observedGeneration: 2, home: 'nice' });
  expect(said('photos')).toMatch(/^False UnknownSite: .*nise; its last good version stays in force/);
  expect(cluster.events.at(-1)).toMatchObject({ type: 'Warning', reason: 'UnknownSite' });
});

test('a FogNetwork with a repeated link still shows the fog, and a second FogNetwork does not', async () => {
  const { cluster, look, statusOf, said } = await running();
  cluster.networks.put('net', { spec: { links: [...LINKS, LINKS[0]] } });
  cluster.networks.put('another');
  await look();
  for (const name of ['net', 'another']) expect(said(name)).toMatch(/^False Duplicate/);
  expect(statusOf('net')).toMatchObject({ root: 'lyon', sites: '3/3' });
  expect(statusOf('another')).not.toHaveProperty('root');
});

test('a site that lags holds back only the resource that changed', async () => {
  const { fog, cluster, look, said } = await running();
  fog.says.paris = { epoch: fog.decision.plan.epoch };
  cluster.buckets.put('logs');
  await look();
  expect(['logs', 'photos', 'paris', 'net'].map((name) => said(name).split(':')[0])).toEqual([
    'False Spreading',
    'True InForce',
    'True Serving',
    'False Spreading',
  ]);
});

test('objects short of copies and lost objects add up at the FogNetwork', async () => {
  const { fog, look, statusOf, said } = await running();
  fog.says = {
    nice: { shortOfCopies: 2 },
    paris: { shortOfCopies: 3, lostObjects: 2 },
    lyon: { lostObjects: 1 },
  };
  await look();
  expect(statusOf('net')).toMatchObject({ shortOfCopies: 5, lostObjects: 3 });
  expect(said('nice', 'Durable')).toMatch(/^False ShortOfCopies: .*2 objects/);
  expect(said('net', 'Durable')).toMatch(/^False ObjectsLost: .*3 objects/);
});

test("a site in trouble says why, down to its pod's last words", async () => {
  const { fog, cluster, look, said } = await running();
  cluster.pods.put('fogtree-site-paris-0', { status: podStatus('False', 'True') });
  const container = {
    started: false,
    state: { running: {} },
    lastState: { terminated: { exitCode: 1, message: 'starting\nerror: the disk is read-only\n' } },
  };
  cluster.pods.put('fogtree-site-nice-0', {
    status: { ...podStatus('False'), containerStatuses: [container] },
  });
  fog.silent.add('nice');
  await look();
  expect(said('paris')).toMatch(/^False Unreachable: .*may still be serving/);
  expect(said('nice')).toMatch(/^False PodFailing: .*the disk is read-only$/);
  await look(30);
  expect(said('nice')).toMatch(/^False Down: .*the disk is read-only$/);
  expect(said('net')).toBe('False SitesNotReady: not ready: nice (Down), paris (Unreachable)');
});

test('a drain shows its progress, and how to end it if the site falls silent', async () => {
  const { fog, look, statusOf, said } = await running();
  fog.remove('nice');
  fog.says.nice = { drain: { done: false, remainingObjects: 12, remainingBuckets: 1 } };
  await look();
  expect(statusOf('nice').drain).toEqual({ remainingObjects: 12, remainingBuckets: 1 });
  expect(said('nice')).toMatch(/^False Draining: .*12 objects and 1 bucket to go/);
  expect(said('photos', 'Accepted')).toMatch(/^True Rehomed: .*its home is now lyon/);
  fog.silent.add('nice');
  await look();
  expect(said('nice')).toMatch(/^False DrainStalled: .*fogtree.dev\/force-remove=true/);
});

test("a bucket's move adds up over the sites that have yet to finish", async () => {
  const { fog, look, statusOf, said } = await running();
  const moving = (remainingObjects, shortObjects) => ({
    buckets: [{ name: 'photos', move: { objects: 10, remainingObjects, shortObjects } }],
  });
  fog.says = { nice: moving(4, 0), paris: moving(3, 1) };
  await look();
  expect(statusOf('photos').move).toEqual({ sites: 2, objects: 20, remainingObjects: 7, shortObjects: 1 });
  expect(said('photos', 'Placed')).toMatch(/^False Moving: 7 of 20 objects left to move at 2 sites; .* 1 of/);
  expect(said('photos')).toMatch(/^True/);
  fog.says = {};
  await look();
  expect([statusOf('photos').move, said('photos', 'Placed')]).toEqual([
    undefined,
    expect.stringMatching(/^True/),
  ]);
});
