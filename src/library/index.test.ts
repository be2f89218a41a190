import { expect, onTestFinished, test, vi } from 'vitest';
import { planTree, readTopology, startFog, UserError } from './index.ts';

const { fault } = vi.hoisted(() => ({ fault: vi.fn() }));
vi.mock('../emulator/start.ts', () => ({ startFog: async () => ({ fog: { fault }, stop: async () => {} }) }));

const refusalOf = (work) =>
  (async () => work())().then(
    () => 'it was accepted',
    (error) => (error instanceof UserError ? error.message : error),
  );

test('a misspelt fault is refused, and never passes for one that was injected', async () => {
  const fog = await startFog();
  onTestFinished(fog.stop);
  expect(await refusalOf(() => fog.fault({ type: 'isolated', site: 'nice' }))).toMatch(/^type: /);
  expect(await refusalOf(() => fog.fault({ type: 'cut', sites: ['nice', 'lyon'] }))).toMatch(/^between: /);
  await fog.fault({ type: 'isolate', site: 'nice' });
  expect(fault.mock.calls).toEqual([[{ type: 'isolate', site: 'nice' }]]);
});

test('an unknown lookup mode or algorithm is refused, with the choices', async () => {
  const { network } = await readTopology();
  expect(await refusalOf(() => startFog({ lookup: 'DHT' }))).toMatch(/^lookup: .*forwarded/);
  expect(await refusalOf(() => planTree(network, { algorithm: 'best' }))).toMatch(/^algorithm: .*tuned/);
  expect(planTree(network, { algorithm: undefined, root: 'nice' }).root).toBe('nice');
});

test('a file in place of the options, a network in place of a topology, or a limit in words is refused', async () => {
  const { network } = await readTopology();
  expect(await refusalOf(() => startFog('mine.yaml'))).toMatch(/expected options such as/);
  expect(await refusalOf(() => startFog({ topology: network }))).toMatch(/^topology: expected a file/);
  const fog = await startFog({ topology: await readTopology() });
  onTestFinished(fog.stop);
  expect(await refusalOf(() => fog.settled('5s'))).toBe('limitMs: expected milliseconds');
});

const [A, B] = [{ name: 'a' }, { name: 'b' }];
const PAIR = { sites: [A, B], links: [{ from: 'a', to: 'b', rttMs: 1 }], routing: 'shortest' };

test.each([
  [{ links: [{ from: 'a', to: 'b', rtt: 1 }] }, {}, /^network.links.0.rttMs: /],
  [{ links: [{ from: 'a', to: 'b', rttMs: -1 }] }, {}, /^network.links.0.rttMs: /],
  [{ sites: ['a', 'b'] }, {}, /^network.sites.0: /],
  [{ sites: [A, B, A] }, {}, /two sites have one name/],
  [{ routing: 'Direct' }, {}, /^network.routing: /],
  [{}, { relaxation: 0.5 }, /^relaxation: /],
  [{}, { leaves: 'b' }, /^leaves: /],
])('no tree is planned for %j with %j', async (change, options, message) => {
  expect(await refusalOf(() => planTree({ ...PAIR, ...change }, options))).toMatch(message);
});

test('a network made by hand gets its tree', () => {
  expect(planTree(PAIR, { leaves: ['a'] })).toEqual({ root: 'b', parents: { a: 'b', b: null } });
});
