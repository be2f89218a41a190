// Real networks and latency matrices. They are not part of the project, so these tests skip without them.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { buildTree } from '../src/topology/build-tree.ts';
import { readNetwork } from '../src/topology/read.ts';
import { modelReads } from '../src/topology/read-model.ts';
import { Routes } from '../src/topology/routes.ts';
import { decodeText } from '../src/topology/text.ts';

const DATA = '../shared/data';
const SITES = {
  'topologies/Abilene.graphml': 11,
  'topologies/Cogentco.graphml': 197,
  'topologies/Geant2012.gml': 40,
  'topologies/Geant2012.graphml': 40,
  'topologies/Kdl.graphml': 754,
  'topologies/Renater2010.gml': 43,
  'topologies/Renater2010.graphml': 43,
  'latency/aws.csv': 21,
  'latency/wonderproxy.csv': 217,
};
const load = (file) => readNetwork(decodeText(readFileSync(`${DATA}/${file}`)), file);

describe.skipIf(!existsSync(DATA))('public data', () => {
  test('every file loads', () => {
    const files = ['topologies', 'latency'].flatMap((folder) =>
      readdirSync(`${DATA}/${folder}`).map((name) => `${folder}/${name}`),
    );
    expect(Object.fromEntries(files.map((file) => [file, load(file).network.sites.length]))).toMatchObject(
      SITES,
    );
  });

  test.each(['Geant2012', 'Renater2010'])('%s is the same network in GML and GraphML', (name) => {
    const [a, b] = ['gml', 'graphml'].map((format) => load(`topologies/${name}.${format}`).network);
    expect(a.sites).toEqual(b.sites);
    const roundTrips = ({ links }) => links.map(({ from, to, rttMs }) => `${from} ${to} ${rttMs}`).sort();
    expect(roundTrips(a)).toEqual(roundTrips(b));
  });

  test("WonderNetwork's impossible values are flagged, and make no short cuts", () => {
    const { network, warnings } = load('latency/wonderproxy.csv');
    expect(warnings).toEqual([expect.stringContaining('0 ms'), expect.stringContaining('impossible')]);
    expect(new Routes(network).rttMs('sydney', 'nairobi')).toBeGreaterThan(400);
  });

  test.each([
    ['topologies/Abilene.graphml', 12.7],
    ['topologies/Renater2010.graphml', 3.4],
    ['topologies/Geant2012.graphml', 12.7],
    ['latency/aws.csv', 91],
  ])('a tuned tree of %s reads within 1.21× of the limit', (file, limitMs) => {
    const { network } = load(file);
    const times = modelReads(network, buildTree(network, { algorithm: 'tuned' }), { objects: 5000 });
    expect(times.limitMs / limitMs).toBeCloseTo(1, 1);
    expect(times.forwardedMs / times.limitMs).toBeLessThanOrEqual(1.21);
  });
});
