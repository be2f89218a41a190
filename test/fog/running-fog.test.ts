// Reads and commands on one live fog, in which `far` and `near` share a branch, away from `origin`.
import { randomBytes } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { eventually, manifest, startTestFog, topology, toYaml } from '../support/fog.ts';

const LINKS = [
  ['origin', 'hub', 30],
  ['hub', 'near', 10],
  ['near', 'far', 4],
];
const SITES = ['origin', 'hub', 'near', 'far'];

let fog;

beforeAll(async () => {
  fog = await startTestFog({ topology: topology(LINKS), args: ['--lookup', 'dht'] });
  await fog.s3('origin').createBucket('everywhere');
  await fog.s3('origin').createBucket('homed', { home: 'origin' });
  await eventually(() => Promise.all(SITES.map((site) => fog.s3(site).list('homed'))));
});
afterAll(() => fog?.stop());

const total = async (name, test) =>
  (await Promise.all(SITES.map((site) => fog.metric(site, name, test)))).reduce((sum, value) => sum + value);
const apply = (...manifests) => fog.cli(['apply', '-f', '-'], { input: toYaml(manifests) });

describe('reads', () => {
  test.each(['dht', 'iterative', 'forwarded'])(
    'in the %s mode come from the nearest copy',
    async (lookup) => {
      // The first mode is the one given to `up`.
      if (lookup !== 'dht') await fog.apply(topology(LINKS, { network: { lookup } }));
      expect((await fog.settled()).lookup).toBe(lookup);
      for (const bucket of ['everywhere', 'homed']) {
        await fog.s3('origin').put(bucket, lookup, `by ${lookup}`);
        const sources = [];
        for (const site of ['far', 'near', 'near']) {
          await fog.settled();
          const { body, source } = await fog.s3(site).get(bucket, lookup);
          expect(String(body)).toBe(`by ${lookup}`);
          sources.push(source);
          // A reader stores its copy after it has answered.
          await eventually(async () => {
            const response = await fetch(
              `${fog.info().sites[site].api}/v1/locate?bucket=${bucket}&key=${lookup}`,
              {
                headers: { authorization: `Bearer ${fog.info().token}` },
              },
            );
            expect((await response.json()).copies).toContain(site);
          });
        }
        expect(sources).toEqual(['origin', 'far', 'near']);
      }
      const lookups = await fog.metric('far', 'fogtree_lookup_hops_count', (labels) =>
        labels.includes(`"${lookup}"`),
      );
      expect(lookups).toBeGreaterThan(0);
    },
  );

  test('a new object in a homed bucket sends no message, where one in a global bucket does', async () => {
    const messages = () => total('fogtree_peer_messages_total', (labels) => !labels.includes('"heartbeat"'));
    const sentBy = async (bucket) => {
      await fog.settled();
      const before = await messages();
      for (let count = 0; count < 10; count++) await fog.s3('origin').put(bucket, crypto.randomUUID(), 'x');
      await fog.settled();
      return (await messages()) - before;
    };
    // What earlier tests set off may still be ending.
    await eventually(async () => expect(await sentBy('homed')).toBe(0));
    expect(await sentBy('everywhere')).toBeGreaterThan(0);
  });

  test.each([4096, 3_000_000])(
    'of one missing object of %i bytes, many at once, cause one transfer',
    async (sizeBytes) => {
      const bytes = randomBytes(sizeBytes);
      await fog.s3('origin').put('homed', `crowd-${sizeBytes}`, bytes);
      const before = await total('fogtree_transfers_total');
      const s3 = fog.s3('far');
      const replies = await Promise.all(
        Array.from({ length: 20 }, () => s3.get('homed', `crowd-${sizeBytes}`)),
      );
      expect(replies.filter(({ body }) => body.equals(bytes))).toHaveLength(20);
      await eventually(async () => expect((await total('fogtree_transfers_total')) - before).toBe(1));
    },
  );
});

describe('commands', () => {
  test('locate shows the name, the path and the copies', async () => {
    await fog.s3('origin').put('homed', 'a b/ü', 'x');
    const { stdout } = await fog.cli(['locate', 's3://homed/a b/ü', '--at', 'far']);
    expect(stdout).toMatch(/^Name +\w+\.origin\.fog$[\s\S]*^Copies +origin$[\s\S]*^far +nothing$/m);
    expect(await fog.cli(['locate', 's3://everywhere/absent', '--at', 'far'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('no copy'),
    });
  });

  test('status shows a cut until it is healed', async () => {
    await fog.cli(['fault', 'cut', 'origin', 'far']);
    const { code, stdout } = await fog.cli(['status', '--check']);
    expect([code, stdout]).toEqual([1, expect.stringContaining('! origin and far are cut off')]);
    await eventually(async () => expect((await fog.status()).problems).toContain('far cannot reach origin'));
    await fog.cli(['fault', 'heal']);
    await fog.settled();
    expect((await fog.cli(['status', '--check'])).stdout).toMatch(
      /^far +active +near +[\d.]+ ms[\s\S]*Healthy/m,
    );
  });

  test('a FogKey has its rights at every site, through rotation and until it is deleted', async () => {
    const key = (rotation) => manifest('FogKey', 'reader', { buckets: [{ name: 'homed' }], rotation });
    const client = async () => {
      const env = JSON.parse((await fog.cli(['env', 'far', '--key', 'reader', '--json'])).stdout);
      const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = env;
      return fog.s3('far', { accessKeyId, secretAccessKey, endpoint: env.AWS_ENDPOINT_URL });
    };
    const statuses = (...clients) =>
      Promise.all(clients.map(async (s3) => (await s3.send({ method: 'GET', bucket: 'homed' })).status));

    expect((await apply(key())).stdout).toBe('FogKey/reader created\n');
    const first = await client();
    await expect(first.put('homed', 'k', 'x')).rejects.toMatchObject({ status: 403 });
    await fog.apply([key({ generation: 2 })]);
    const second = await client();
    expect(await statuses(first, second)).toEqual([200, 200]);
    await fog.apply([key({ generation: 3, overlap: '0s' })]);
    const third = await client();
    expect(await statuses(first, second, third)).toEqual([403, 403, 200]);
    expect((await fog.cli(['delete', 'key', 'reader'])).stdout).toBe('FogKey/reader deleted\n');
    expect(await statuses(third)).toEqual([403]);
  });

  test('apply takes all of a file or none', async () => {
    const { code, stderr } = await apply(
      manifest('FogKey', 'good'),
      manifest('FogBucket', 'bad', { home: 'mars' }),
    );
    expect([code, stderr]).toEqual([1, 'error: FogBucket "bad": spec.home: no FogSite is named mars\n']);
    await expect(fog.credentials('good')).rejects.toThrow('no FogKey is named "good"');
  });

  test.each([
    [['env', 'constructor'], 'no site is named "constructor"; there are far, hub, near, origin'],
    [['fault', 'kill', 'mars'], 'no site is named "mars"'],
    [['locate', 'homed/key', '--at', 'far'], 'expected s3://BUCKET/KEY'],
    [['delete', 'planet', 'mars'], 'unknown kind "planet"'],
  ])('%j is refused in one line', async (words, message) => {
    const { code, stdout, stderr } = await fog.cli(words);
    expect([code, stdout, stderr]).toEqual([1, '', expect.stringMatching(/^error: .*\n$/)]);
    expect(stderr).toContain(message);
  });

  test('commands need the token', async () => {
    expect((await fetch(`${fog.info().control}/v1/status`, { method: 'POST' })).status).toBe(401);
  });
});
