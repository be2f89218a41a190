// `fogtree up` with outside programs: the AWS CLI, dig and Redis, and as a user without root.
import { execFile, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, cpSync, existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { birthOf } from '../../src/emulator/process/children.ts';
import { eventually, startTestFog, THREE_SITES, topology, toYaml } from '../support/fog.ts';
import { scratchDirectory } from '../support/scratch.ts';

const ABILENE = '../shared/data/topologies/Abilene.graphml';
/** Where `.ci/install/s3.sh` puts the AWS CLI. */
const CLIENTS = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'fogtree/s3-clients/bin');
const NOBODY = 65_534;

async function start(options) {
  const fog = await startTestFog(options);
  onTestFinished(() => fog.stop());
  return fog;
}

test('`aws s3 cp` and `dig` work, set up only by what the commands print', async () => {
  const fog = await start({ topology: topology(THREE_SITES) });
  const env = { PATH: `${CLIENTS}:${process.env.PATH}`, HOME: fog.dir, AWS_EC2_METADATA_DISABLED: 'true' };
  const shell = async (script) =>
    (await promisify(execFile)('sh', ['-ec', script], { env, cwd: fog.dir })).stdout;
  const at = async (site, command) => {
    const { stdout } = await fog.cli(['env', site]);
    expect(stdout).toContain(`export AWS_ENDPOINT_URL=${fog.info().sites[site].s3}\n`);
    return shell(`${stdout}${command}`);
  };
  // Large enough for the CLI to upload in parts, and download in ranges.
  const bytes = randomBytes(9 * 2 ** 20);
  writeFileSync(join(fog.dir, 'sent'), bytes);
  await at('west', 'aws s3 mb s3://films && aws s3 cp sent "s3://films/a film.bin"');
  await fog.settled();
  await at('east', 'aws s3 cp "s3://films/a film.bin" received');
  expect(readFileSync(join(fog.dir, 'received')).equals(bytes)).toBe(true);

  const { stdout } = await fog.cli(['locate', 's3://films/a film.bin', '--at', 'hub']);
  const [dig] = /dig @127\.0\.0\.1 .*/.exec(stdout);
  expect(await shell(`${dig} +short`)).toContain('west');
  expect(await shell(`${dig} +short +tcp`)).toContain('west');
});

test('a site with two nodes runs on a real Redis, and loses nothing with a node, the site or `up`', async () => {
  const dir = scratchDirectory();
  const options = { dir, topology: topology([['big', 'small', 4]], { sites: { big: { nodes: 2 } } }) };
  const fog = await start(options);
  const node = (index) => fog.s3('big', { endpoint: fog.info().sites.big.nodes[index].s3 });
  const text = (s3, key) => eventually(async () => String((await s3.get('stock', key)).body));
  await node(0).createBucket('stock', { home: 'big' });
  await eventually(() => node(0).put('stock', 'first', 'through node 0'));
  await fog.fault({ type: 'kill', site: 'big', node: 0 });
  expect(await text(node(1), 'first')).toBe('through node 0');
  expect(await text(fog.s3('small'), 'first')).toBe('through node 0');
  await node(1).put('stock', 'second', 'through node 1');

  await fog.fault({ type: 'kill', site: 'big' });
  await fog.fault({ type: 'start', site: 'big' });
  expect(await text(node(0), 'second')).toBe('through node 1');

  const pids = JSON.parse(readFileSync(join(dir, 'processes.json'), 'utf8')).map(({ pid }) => pid);
  expect(pids).toHaveLength(4);
  await fog.stop('SIGKILL');
  const next = await start(options);
  expect(pids.filter(birthOf)).toEqual([]);
  expect(await text(next.s3('small'), 'second')).toBe('through node 1');
});

test('it runs without root, on Node and the production dependencies alone', async () => {
  const root = scratchDirectory();
  const { packages } = JSON.parse(readFileSync('package-lock.json', 'utf8'));
  const needed = Object.keys(packages).filter((path) => path && !packages[path].dev && existsSync(path));
  for (const path of ['package.json', 'dist', 'emulation', ...needed]) {
    // The operator's client is large, and `up` must not need it.
    if (!path.includes('@kubernetes')) cpSync(path, join(root, path), { recursive: true, dereference: true });
  }
  cpSync(process.execPath, join(root, 'node'));
  writeFileSync(join(root, 'three.yaml'), toYaml(topology(THREE_SITES)));
  chmodSync(root, 0o777);
  const user = process.getuid() === 0 ? { uid: NOBODY, gid: NOBODY } : {};
  const args = ['dist/cli/main.js', 'up', 'three.yaml', '--port', '0', '--json'];
  const up = spawn('./node', args, {
    cwd: root,
    env: { PATH: root },
    stdio: ['ignore', 'pipe', 'inherit'],
    ...user,
  });
  const exited = once(up, 'exit');
  onTestFinished(async () => {
    up.kill();
    await exited;
  });

  const [line] = await Promise.race([once(up.stdout, 'data'), exited]);
  const { file, demo } = JSON.parse(String(line));
  expect(demo.steps.map(({ site, source }) => [site, source])).toEqual([
    ['east', undefined],
    ['west', 'east'],
    ['hub', 'west'],
  ]);
  expect(statSync(join(root, file)).uid).not.toBe(0);
  up.kill('SIGINT');
  expect(await exited).toEqual([0, null]);
});

test.skipIf(!existsSync(ABILENE))('the demonstration runs on the Abilene network', async () => {
  const { output, info } = await start({ topology: ABILENE, demo: true });
  expect(Object.keys(info().sites)).toHaveLength(11);
  const [, writer] = /write at (\S+)/.exec(output.stdout);
  const [far, near] = [...output.stdout.matchAll(/read at (\S+) +(\S+) +([\d.]+) ms +([\d.]+) ms/g)];
  expect([far[2], near[2]]).toEqual([writer, far[1]]);
  for (const [, , , rttMs, tookMs] of [far, near])
    expect(Number(tookMs)).toBeGreaterThanOrEqual(Number(rttMs) - 0.5);
});
