import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readNetwork } from '../read.ts';

const CLEAN = readFileSync('test/fixtures/topologies/shops.csv', 'utf8');
const read = (text) => readNetwork(text, 'rtt.csv');
const eachLine = (change) => CLEAN.trimEnd().split('\n').map(change).join('\n');
const european = CLEAN.replaceAll(',', ';').replaceAll('.', ',');

test('values are used as measured, with the two directions averaged', () => {
  const { network, warnings } = read(CLEAN);
  expect(network.routing).toBe('direct');
  expect(network.links.map(({ from, to, rttMs }) => `${from} ${to} ${rttMs}`)).toEqual([
    'orleans le-mans 5',
    'orleans tours 2.25',
    'orleans noumea 1290.5',
    'le-mans tours 1.75',
    'le-mans noumea 301',
    'tours noumea 298.125',
  ]);
  expect(warnings).toEqual([]);
});

test.each([
  ['semicolons and decimal commas', european],
  ['points between thousands', european.replaceAll('1290', '1.290')],
  ['spaces between thousands', european.replaceAll('1290', '1\u202f290')],
  ['quoted decimal commas', CLEAN.replace(/(\d+)\.(\d+)/g, '"$1,$2"')],
  ['quoted thousands', CLEAN.replaceAll('1290.5', '"1,290.5"')],
  ['tabs', CLEAN.replaceAll(',', '\t')],
  ['a title and a blank row', `Round trips, March,,,\n,,,,\n${CLEAN}`],
  ["Excel's sep= line", `sep=;\n${european}`],
  ['a note below', `${CLEAN}\nMeasured with ping\n`],
  ['a comma after each line', eachLine((line) => `${line},`)],
  ['an empty first column', eachLine((line) => `,${line}`)],
  ['spaces around cells', CLEAN.replaceAll(',', ' , ')],
  ['an empty corner', CLEAN.replace('site', '')],
  ['no corner', CLEAN.replace('site,', '')],
  ['rows in another order', [0, 3, 1, 4, 2].map((row) => CLEAN.split('\n')[row]).join('\n')],
  ['a header in capitals', eachLine((line, row) => (row === 0 ? line.toUpperCase() : line))],
  ['its labels in the last column', eachLine((line) => line.replace(/^([^,]*),(.*)/, '$2,$1'))],
  ['a row of units', CLEAN.replace('\n', '\n,ms,ms,ms,ms\n')],
  ['units', CLEAN.replace(/\.\d+/g, '$& ms')],
  ['a diagonal that is not zero', CLEAN.replace(/,0\b/g, ',0.4')],
])('a file with %s reads the same', (_, text) => {
  expect(read(text)).toEqual(read(CLEAN));
});

test('a column of remarks is left out, with a warning', () => {
  const { network, warnings } = read(eachLine((line, row) => `${line},${row === 0 ? 'Remarks' : 'checked'}`));
  expect(network).toEqual(read(CLEAN).network);
  expect(warnings).toEqual([expect.stringContaining('"Remarks"')]);
});

test('sites may be named by numbers', () => {
  expect(read(',0,1\n0,0,7\n1,7,0').network.links).toEqual([{ from: 'site-0', to: 'site-1', rttMs: 7 }]);
});

test('half a matrix is enough', () => {
  expect(read(',a,b,c\na,,1,2\nb,,,3\nc')).toEqual(read(',a,b,c\na,0,1,2\nb,1,0,3\nc,2,3,0'));
});

test('a pair with no value, or with 0 ms, has no link and gets a warning', () => {
  for (const [cell, warning] of [
    ['n/a', 'no measurement for 1 pair'],
    ['0', '0 ms is impossible, so it counts as not measured for 1 pair: "a" to "c"'],
  ]) {
    const { network, warnings } = read(`,a,b,c\na,0,1,${cell}\nb,1,0,3\nc,${cell},3,0`);
    expect(network.links.map(({ from, to }) => from + to)).toEqual(['ab', 'bc']);
    expect(warnings).toEqual([expect.stringContaining(warning)]);
  }
});

test('a value that the others contradict is flagged and kept', () => {
  const { network, warnings } = read(CLEAN.replaceAll('1290.5', '0.1'));
  expect(warnings).toEqual([expect.stringMatching(/impossible: "Orléans" to "Nouméa" 0.1 ms$/)]);
  expect(network.links).toContainEqual({ from: 'orleans', to: 'noumea', rttMs: 0.1 });
});

test.each([
  ['line 2, column "b": "-3" is not a round trip', ',a,b\na,0,-3\nb,3,0'],
  ['line 3, column "a": "fast" is not a round trip', ',a,b\na,0,3\nb,fast,0'],
  ['"90000" is not a round trip', ',a,b\na,0,90000\nb,3,0'],
  ['line 2: the comma in "1,250" could mark decimals or thousands', ',a,b\na,0,"1,250"\nb,"1,250",0'],
  ['line 2: 3 values for 2 sites', ',a,b\na,0,1,5\nb,1,5,0'],
  ['there is no row for "c"', ',a,b,c\na,0,1,2\nb,1,0,3'],
  ['line 4: "z" has no column', ',a,b\na,0,1\nb,1,0\nz,1,1'],
  ['line 4: "a" already has a row', ',a,b\na,0,1\nb,1,0\na,0,1'],
  ['expected a matrix of round trips', 'a,b,c\n0,1,2\n1,0,3\n2,3,0'],
  ['expected a matrix of round trips', '0,1.5,2\n1.5,0,3\n2,3,0'],
  ['expected a matrix of round trips', 'from,to,rtt\na,b,3'],
])('refuses with: %s', (message, text) => {
  expect(() => read(text)).toThrow(message);
});
