import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { mutated, unlessRefused } from '../../test/support/mutations.ts';
import { UserError } from '../runtime/errors.ts';
import { connectedParts } from './parts.ts';
import { readNetwork } from './read.ts';
import { decodeText } from './text.ts';

const fixture = (name) => readFileSync(`test/fixtures/topologies/${name}`, 'utf8');
const gml = (body, options) => readNetwork(`graph [ ${body} ]`, 'net.gml', options);
const graphml = (body) => readNetwork(`<graphml>${body}</graphml>`, 'net.graphml');

describe.each(['alps.graphml', 'alps.gml'])('%s', (name) => {
  const { network, warnings } = readNetwork(fixture(name), name);

  test('names its sites, and places the one without coordinates between its neighbours', () => {
    expect(network.sites).toEqual([
      { name: 'geneve', coordinates: { latitude: 46.2, longitude: 6.15 } },
      { name: 'zurich', coordinates: { latitude: 47.37, longitude: 8.54 } },
      { name: 'milano', coordinates: { latitude: 45.46, longitude: 9.19 } },
      {
        name: 'r-d-hut',
        coordinates: { latitude: expect.closeTo(45.84, 1), longitude: expect.closeTo(7.68, 1) },
      },
    ]);
  });

  test('keeps the faster of two parallel links, and takes 1 ms for each 100 km where none is given', () => {
    expect(network.links).toEqual([
      { from: 'geneve', to: 'zurich', rttMs: 4.5, bandwidthMbps: 1000 },
      { from: 'zurich', to: 'milano', rttMs: expect.closeTo(2.18, 2) },
      { from: 'geneve', to: 'r-d-hut', rttMs: expect.closeTo(1.25, 2) },
      { from: 'milano', to: 'r-d-hut', rttMs: expect.closeTo(1.25, 2) },
    ]);
  });

  test('warns of each thing it filled in or left out', () => {
    expect(warnings).toEqual([
      expect.stringContaining('1 parallel'),
      expect.stringMatching(/no coordinates for 1 site.*r-d-hut/),
      expect.stringContaining('no latency for 3 links'),
    ]);
  });
});

describe.each(['alps.graphml', 'alps.gml', 'shops.csv'])('%s', (name) => {
  test('is recognised by its content', () => {
    expect(readNetwork(fixture(name), 'export.txt')).toEqual(readNetwork(fixture(name), name));
  });

  test('when damaged, is refused in one line or gives a sound network', () => {
    const property = fc.property(mutated(fixture(name)), (bytes) => {
      const read = () => readNetwork(decodeText(bytes), name);
      const network = unlessRefused(UserError, read)?.network;
      if (!network) return void expect(read).toThrow(/^.+$/);
      expect(connectedParts(network)).toHaveLength(1);
      for (const { rttMs } of network.links) expect(rttMs >= 0 && rttMs <= 60_000).toBe(true);
    });
    fc.assert(property, { numRuns: 300 });
  });
});

describe('a disconnected network', () => {
  const nodes = ['a', 'b', 'c', 'x', 'y'].map((name) => `node [ id "${name}" ]`).join(' ');
  const edges = ['xy', 'ab', 'bc'].map(([a, b]) => `edge [ source "${a}" target "${b}" rtt 1 ]`).join(' ');

  test('is an error that names the parts and the flag', () => {
    expect(() => gml(nodes + edges)).toThrow(
      /net\.gml: .* 2 parts: 3 sites \(a, b, c\), 2 sites \(x, y\).*--keep-largest/,
    );
  });

  test('can be cut down to its largest part', () => {
    const { network, warnings } = gml(nodes + edges, { keepLargest: true });
    expect(network.sites.map(({ name }) => name)).toEqual(['a', 'b', 'c']);
    expect(network.links).toHaveLength(2);
    expect(warnings).toEqual([expect.stringContaining('left out 2 sites: x, y')]);
  });
});

test('with neither latencies nor coordinates, links get a stated default', () => {
  const { network, warnings } = gml('node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ]');
  expect(network.links).toEqual([{ from: 'site-1', to: 'site-2', rttMs: 10 }]);
  expect(warnings).toEqual([expect.stringContaining('set to 10 ms')]);
});

test('coordinates spread along a chain and across the 180th meridian, and one place is 0.2 ms from itself', () => {
  const { network } = gml(`
    node [ id 1 lat 0 lon 179 ] node [ id 2 ] node [ id 3 lat 0 lon -177 ] node [ id 4 ]
    edge [ source 1 target 2 ] edge [ source 2 target 3 ] edge [ source 2 target 4 ]`);
  expect(network.sites.map(({ coordinates }) => coordinates.longitude)).toEqual([179, -179, -177, -179]);
  expect(network.links.map(({ rttMs }) => rttMs)).toEqual([2.224, 2.224, 0.2]);
});

test("GraphML's defaults apply, and yEd's drawn labels are read", () => {
  const { network } = graphml(`
    <key id="k" for="edge" attr.name="latency"><default>7</default></key>
    <graph>
      <node id="n0"><data key="g"><y:ShapeNode><y:NodeLabel>Depot</y:NodeLabel></y:ShapeNode></data></node>
      <node id="n1"/><edge source="n0" target="n1"/>
    </graph>`);
  expect(network.links).toEqual([{ from: 'depot', to: 'n1', rttMs: 7 }]);
});

test.each([
  ['the file is empty', () => readNetwork(' \n', 'net.gml')],
  ['expected GraphML, GML or a CSV', () => readNetwork('hello', 'net.txt')],
  ['the graph has no nodes', () => gml('')],
  ['two nodes have the id "1"', () => gml('node [ id 1 ] node [ id 1 ]')],
  ['an edge ends at "9"', () => gml('node [ id 1 ] edge [ source 1 target 9 ]')],
  ['node "x" has latitude "91"', () => gml('node [ id 1 label "x" Latitude 91 Longitude 0 ]')],
  ['has rtt "-1"', () => gml('node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 rtt -1 ]')],
  ['line 2: bad GML: this string is never closed', () => gml('\nlabel "x')],
  ['never closed', () => gml('a [ '.repeat(100_000))],
  ['the limit is 2000', () => gml(Array.from({ length: 2001 }, (_, id) => `node [ id ${id} ]`).join(' '))],
  ['line 2: bad XML', () => graphml('<graph>\n</node>')],
  ['not GraphML', () => readNetwork('<svg/>', 'net.xml')],
  ['nested graphs', () => graphml('<graph><node id="a"><graph/></node></graph>')],
  ['entity declarations', () => readNetwork('<!DOCTYPE g [<!ENTITY a "b">]><graphml/>', 'net.graphml')],
])('refuses with: %s', (message, read) => {
  expect(read).toThrow(UserError);
  expect(read).toThrow(message);
});
