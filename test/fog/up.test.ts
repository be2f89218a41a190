// The life of `fogtree up`: its opening, its end, and what the next run finds.
import { once } from 'node:events';
import { existsSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { birthOf } from '../../src/emulator/process/children.ts';
import { eventually, fogtree, manifest, startTestFog, topology, toYaml } from '../support/fog.ts';
import { scratchDirectory } from '../support/scratch.ts';

const PAIR = topology([['a', 'b', 2]]);

async function start(options) {
  const fog = await startTestFog(options);
  onTestFinished(() => fog.stop());
  return fog;
}

const pidsOf = (fog) => Object.values(fog.info().sites).map(({ pid }) => pid);
const alive = (pids) => pids.filter((pid) => birthOf(pid) !== undefined);

test('it opens with eight sites and a demonstration, and Ctrl-C leaves nothing running', async () => {
  const dir = scratchDirectory();
  const fog = await start({ dir, demo: true });
  const { stdout } = fog.output;
  expect(stdout).toMatch(/^lyon .*\n(.*\n)*.*marseille.*\n│ {2}├─ nice/m);
  const [, niceMs] = /read at nice +paris +28.0 ms +([\d.]+) ms/.exec(stdout);
  const [, toulouseMs] = /read at toulouse +nice +15.0 ms +([\d.]+) ms/.exec(stdout);
  expect(Number(niceMs)).toBeGreaterThanOrEqual(27.5);
  expect(Number(toulouseMs)).toBeGreaterThanOrEqual(14.5);
  expect(statSync(join(dir, 'fog.json')).mode & 0o777).toBe(0o600);
  const pids = pidsOf(fog);
  expect(new Set(alive(pids)).size).toBe(8);

  fog.up.kill('SIGINT');
  expect(await fog.stop('SIGINT')).toBe(0);
  expect(alive(pids)).toEqual([]);
  expect(existsSync(join(dir, 'fog.json'))).toBe(false);
}, 180_000);

test('after kill -9, the next run clears up and has the data, keys and resources', async () => {
  const dir = scratchDirectory();
  const first = await start({ dir, topology: PAIR });
  await first.apply([manifest('FogBucket', 'kept', { home: 'a' })]);
  await eventually(() => first.s3('a').put('kept', 'note', 'still here'));
  const { accessKeyId, secretAccessKey, sites } = first.info();
  const second = await fogtree(['up', '--dir', dir, '--port', '0']);
  expect(second).toMatchObject({
    code: 1,
    stderr: `error: the directory ${dir} is in use by another process\n`,
  });
  expect(first.info().sites).toEqual(sites);

  // A site ends by itself when `up` dies, unless it is frozen.
  process.kill(sites.a.pid, 'SIGSTOP');
  await first.stop('SIGKILL');
  await eventually(() => expect(alive([sites.a.pid, sites.b.pid])).toEqual([sites.a.pid]));
  expect((await first.cli(['status'])).stderr).toMatch(/^error: no fog is running/);

  const next = await start({ dir, topology: PAIR });
  expect(next.output.stderr).toMatch(/stopped a process that an earlier run left[\s\S]*FogBucket\/kept/);
  expect(alive([sites.a.pid])).toEqual([]);
  const reply = await next.s3('b', { accessKeyId, secretAccessKey }).get('kept', 'note');
  expect(String(reply.body)).toBe('still here');
  await next.stop();

  const other = await start({ dir, topology: [manifest('FogSite', 'alone')], demo: true });
  expect(Object.keys(other.info().sites)).toEqual(['alone']);
  expect(other.output.stdout).toMatch(/read at alone +alone/);
  expect(existsSync(sites.a.dir)).toBe(true);
}, 180_000);

test('ports follow from --port, and a busy one is named', async () => {
  const dir = scratchDirectory();
  const file = join(dir, 'pair.yaml');
  writeFileSync(file, toYaml(PAIR));
  // Below the range that the system hands out, so that no other test is given one of these.
  const base = 20_000 + 40 * (process.pid % 300);
  const args = ['--port', String(base)];
  for (const busy of [base, base + 20]) {
    const squatter = createServer().listen(busy, '127.0.0.1');
    await once(squatter, 'listening');
    const { code, stderr } = await fogtree(['up', file, '--dir', dir, ...args]);
    await once(squatter.close(), 'close');
    expect(code).toBe(1);
    expect(stderr).toMatch(new RegExp(`^error: .*:${busy}: the port is in use.*--port\n$`, 'm'));
    expect(existsSync(join(dir, 'processes.json'))).toBe(false);
  }
  const { sites } = (await start({ dir, topology: file, args })).info();
  expect([sites.a.s3, sites.b.s3]).toEqual([10, 20].map((offset) => `http://127.0.0.1:${base + offset}`));
});

test.each([
  ['several nodes and no Redis', [manifest('FogSite', 'a', { nodes: 2 })], /redis-server is not on the PATH/],
  ['too many sites', Array.from({ length: 65 }, (_, n) => manifest('FogSite', `s${n}`)), /has 65 nodes/],
])('%s is refused in one line', async (_, resources, message) => {
  const dir = scratchDirectory();
  const options = { input: toYaml(resources), env: { PATH: dir } };
  const { code, stderr } = await fogtree(['up', '-', '--dir', dir, '--port', '0'], options);
  expect([code, stderr]).toEqual([1, expect.stringMatching(/^error: .*\n$/)]);
  expect(stderr).toMatch(message);
});
