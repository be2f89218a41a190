import { expect, test } from 'vitest';
import { formatTime } from '../time.ts';
import { readTrace } from './trace.ts';

async function read(text, options = {}) {
  const [readings, warnings] = [[], []];
  const trace = await readTrace(text, { name: 'file', ...options }, (warning) => warnings.push(warning));
  for await (const row of trace.rows())
    readings.push(...row.map(({ type, sensor, timeUs, value }) => [type, sensor, formatTime(timeUs), value]));
  expect(trace.count).toBe(readings.length);
  return { readings, warnings };
}

const EXPECTED = [
  ['temperature', 'a', '2025-02-01T13:05:00.000Z', -1.5],
  ['light', 'a', '2025-02-01T13:05:00.000Z', 1200.25],
  ['light', 'b', '2025-02-28T00:00:09.000Z', 7],
];

// biome-ignore format: one line for each spelling
test.each([
  ['plain', 'time,sensor,temperature,light\n2025-02-01T13:05:00Z,a,-1.5,1200.25\n2025-02-28T00:00:09Z,b,,7\n'],
  ['German', 'Zeit;Sensor ID;Temperature (°C);Light [lx]\n01.02.2025 13:05;a;−1,5;1.200,25\n28.02.2025 00:00:09;b;n/a;7'],
  ['American', 'Date,Time,Device,Temperature,Light\n2/1/2025,1:05 PM,a,-1.5,"1,200.25"\n2/28/2025,12:00:09 AM,b,NA,7'],
  ['by name', 'node\twhen\ttemperature\tlight\na\tSat, 1 Feb 2025 14:05 +0100\t-1.5\t1 200.25\nb\tFebruary 28, 2025 0:00:09\t\t7'],
  ['wide digits and brackets', 'time,sensor,temperature,light\n2025-02-01 13:05,a,(1.5),１２００．２５\n2025-02-28 00:00:09,b,,7'],
  ['since 1970', 'ts|mote|temperature|light\n1738415100|a|-1.5|1200.25\n1740700809000|b|-|7'],
  ['lined up', 'date        time      sensor  temperature  light\n2025/02/01  13:05:00  a       -1.5         1200.25\n2025/02/28  00:00:09  b       NaN          7'],
  ['with a title, units and a total', 'Export of 2025,,,\n\ntime,sensor,temperature,light,\n,,°C,lx\n2025-02-01 13:05,a,-1.5,1200.25,\n,,,\n2025-02-28 00:00:09,b,,7\nTotal,,-1.5,1207.25'],
  ['a reading on each row', 'type,sensor,site,time,value\nTemperature,a,x,2025-02-01 13:05,-1.5\nlight,a,x,2025-02-01 13:05,1200.25\nlight,b,x,2025-02-28 00:00:09,7'],
])('%s', async (_, text) => expect((await read(text)).readings).toEqual(EXPECTED));

test("between single spaces a field may be empty, and the Intel Lab's columns are known", async () => {
  const text =
    '2004-03-01 09:00:01.5 12 28 25.5 30.25  2.75\n2004-03-01 09:00:02.000001 12 5    2.5\n2004-03-01 09:00:03 12 6 20\n';
  expect((await read(text)).readings).toEqual([
    ['temperature', '28', '2004-03-01T09:00:01.500Z', 25.5],
    ['humidity', '28', '2004-03-01T09:00:01.500Z', 30.25],
    ['voltage', '28', '2004-03-01T09:00:01.500Z', 2.75],
    ['voltage', '5', '2004-03-01T09:00:02.000001Z', 2.5],
    ['temperature', '6', '2004-03-01T09:00:03.000Z', 20],
  ]);
});

test('numbered rows are spread from a start', async () => {
  const text = 'reading,mote_id,humidity\n1,1,45\n2,1,46\n1,2,47';
  const { readings } = await read(text, { startUs: 1e15, everyUs: 5e6 });
  expect(readings.map(([, sensor, time]) => `${sensor} ${time.slice(14, 19)}`)).toEqual([
    '1 46:45',
    '1 46:50',
    '2 46:45',
  ]);
  expect((await read(text)).warnings).toEqual([expect.stringContaining('--start and --every')]);
});

test('flags name what the file does not', async () => {
  const options = {
    columns: ['at', 'who', '-', 'wind'],
    sensor: 'who',
    dateOrder: 'mdy',
    decimal: 'comma',
    timeZone: 'Asia/Tokyo',
  };
  expect((await read('01/02/25 09:00;mast;x;1,234', options)).readings).toEqual([
    ['wind', 'mast', '2025-01-02T00:00:00.000Z', 1.234],
  ]);
});

test.each([
  [
    'time,a\n01/02/2025,1\n03/04/2025,2',
    'line 2: the date "01/02/2025" is ambiguous; give --date-order dmy or mdy',
  ],
  ['time,a\n13/02/2025,1\n02/14/2025,2', "is not that of the file's other dates"],
  ['time,a\n2025-02-01,1\n2025-02-30,2', 'line 3: there is no such time'],
  ['time;a\n2025-02-01;1,234', '"1,234" may be 1234 or 1.234; give --decimal'],
  ['time,a\n2025-02-01,1\n2025-02-02,1,5\n2025-02-03,2', 'line 3: 3 values for 2 columns'],
  ['time        a   b\n2025-02-01  1   2\n2025-02-02      3', 'nothing shows which is missing'],
  ['time,a,A\n2025-02-01,1,2', 'two columns are named "a"'],
  ['time,capteur,a\n2025-02-01,x,1\n2025-02-01,y,2', 'give --sensor'],
  ['time,a\n45689.5,1', 'plain numbers; give --start'],
  ['2025-02-01,1\n2025-02-02,2', 'name the columns'],
  ['time,a\n2025-02-01,"1', 'bad CSV'],
  ['', 'found no table'],
])('%j is refused', (text, reason) => expect(read(text)).rejects.toThrow(reason));
