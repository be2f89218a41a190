// Real S3 clients, set up as docs/s3.md says and otherwise as they come, against a live fog.
import { createReadStream } from 'node:fs';
import { join, resolve } from 'node:path';
import { GetObjectCommand, paginateListObjectsV2 } from '@aws-sdk/client-s3';
import { Upload } from '@aws-sdk/lib-storage';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { createAuthority, issueCertificate } from '../../src/peer/certificates.ts';
import { eventually, manifest, startTestFog, THREE_SITES, topology } from '../support/fog.ts';
import { BUCKET, credentialsOf, startS3Site } from '../support/s3-site.ts';
import { scratchDirectory } from '../support/scratch.ts';
import { attempt, run } from './s3/programs.ts';
import { contentsOf, plantTree, writeInto } from './s3/trees.ts';

let fog;
let tree;

beforeAll(async () => {
  const buckets = [
    manifest('FogBucket', 'homed', { home: 'east' }),
    manifest('FogBucket', 'lenient', { whenCutOff: 'local' }),
    manifest('FogBucket', 'strict'),
  ];
  fog = await startTestFog({ topology: [...topology(THREE_SITES), ...buckets] });
  tree = join(fog.dir, 'tree');
  plantTree(tree);
});
afterAll(() => fog?.stop());

/** A home directory that points every client at one site. */
function userAt(site) {
  const { s3 } = fog.info().sites[site];
  const { host } = new URL(s3);
  const HOME = join(fog.dir, `home-${site}`);
  writeInto(HOME, '.s3cfg', `[default]\nhost_base = ${host}\nhost_bucket = ${host}\nuse_https = False\n`);
  writeInto(
    HOME,
    '.config/rclone/rclone.conf',
    `[fog]\ntype = s3\nprovider = Other\nenv_auth = true\nendpoint = ${s3}\n`,
  );
  return { env: { ...fog.env(site), HOME } };
}

const at = (site, program, ...args) => run(program, args, userAt(site));
const BOTO3 = resolve('test/system/s3/boto3_sync.py');

const CLIENTS = {
  aws: {
    up: (site, from, bucket) => at(site, 'aws', 's3', 'sync', from, `s3://${bucket}`),
    down: (site, to, bucket) => at(site, 'aws', 's3', 'sync', `s3://${bucket}`, to),
  },
  boto3: {
    up: (site, from, bucket) => at(site, 'python', BOTO3, 'up', from, bucket),
    down: (site, to, bucket) => at(site, 'python', BOTO3, 'down', to, bucket),
  },
  rclone: {
    up: (site, from, bucket) => at(site, 'rclone', 'sync', from, `fog:${bucket}`),
    down: (site, to, bucket) => at(site, 'rclone', 'sync', `fog:${bucket}`, to),
  },
  s3cmd: {
    up: (site, from, bucket) => at(site, 's3cmd', 'sync', `${from}/`, `s3://${bucket}/`),
    down: (site, to, bucket) => at(site, 's3cmd', 'sync', `s3://${bucket}/`, `${to}/`),
  },
  javascript: {
    async up(site, from, Bucket) {
      const client = fog.aws(site);
      for (const Key of Object.keys(contentsOf(from))) {
        await new Upload({ client, params: { Bucket, Key, Body: createReadStream(join(from, Key)) } }).done();
      }
    },
    async down(site, to, Bucket) {
      const client = fog.aws(site);
      for await (const { Contents } of paginateListObjectsV2({ client }, { Bucket })) {
        for (const { Key } of Contents) {
          const { Body } = await client.send(new GetObjectCommand({ Bucket, Key }));
          writeInto(to, Key, await Body.transformToByteArray());
        }
      }
    },
  },
};

test.each(Object.keys(CLIENTS))('%s syncs awkward names up at one site and down at another', async (name) => {
  const [bucket, copy] = [`tree-${name}`, scratchDirectory()];
  await fog.s3('west').createBucket(bucket);
  await CLIENTS[name].up('west', tree, bucket);
  await fog.settled();
  await CLIENTS[name].down('east', copy, bucket);
  expect(contentsOf(copy)).toEqual(contentsOf(tree));
  expect((await fog.s3('hub').list(bucket)).sort()).toEqual(Object.keys(contentsOf(tree)).sort());
});

test('over HTTPS, where boto3 sends its checksums in trailers', async () => {
  const authority = await createAuthority();
  const tls = await issueCertificate(authority, 'paris', { hosts: ['127.0.0.1'] });
  const { endpoint, events } = await startS3Site({ tls });
  const { accessKeyId, secretAccessKey } = credentialsOf('owner');
  const copy = scratchDirectory();
  writeInto(fog.dir, 'ca.pem', authority.cert);
  const env = {
    ...fog.env('west'),
    AWS_ENDPOINT_URL: endpoint,
    AWS_ACCESS_KEY_ID: accessKeyId,
    AWS_SECRET_ACCESS_KEY: secretAccessKey,
    AWS_CA_BUNDLE: join(fog.dir, 'ca.pem'),
  };
  await run('python', [BOTO3, 'up', tree, BUCKET], { env });
  await run('python', [BOTO3, 'down', copy, BUCKET], { env });
  expect(contentsOf(copy)).toEqual(contentsOf(tree));
  const framingBytes = events.find(({ key }) => key === 'empty').receivedBytes;
  expect(framingBytes).toBeGreaterThan(0);
});

describe("a bucket's life: made, copied into from another site, and removed", () => {
  const LARGE = 'large + 100%.bin';
  const gone = async (Bucket) =>
    expect((await fog.s3('hub').send({ method: 'HEAD', bucket: Bucket })).status).toBe(404);
  const holds = async (bucket, key) => {
    const copy = scratchDirectory();
    await fog.settled();
    writeInto(copy, LARGE, (await fog.s3('hub').get(bucket, key)).body);
    expect(contentsOf(copy)[LARGE]).toBe(contentsOf(tree)[LARGE]);
  };
  beforeAll(async () => {
    await at('west', 'rclone', 'copy', join(tree, LARGE), 'fog:source');
    await fog.settled();
  });

  test('aws', async () => {
    await at('east', 'aws', 's3', 'mb', 's3://life-aws');
    await at('east', 'aws', 's3', 'cp', `s3://source/${LARGE}`, 's3://life-aws/copy');
    await holds('life-aws', 'copy');
    await at('east', 'aws', 's3', 'rb', '--force', 's3://life-aws');
    await gone('life-aws');
  });

  test('rclone', async () => {
    await at('east', 'rclone', 'copyto', `fog:source/${LARGE}`, 'fog:life-rclone/copy');
    await holds('life-rclone', 'copy');
    const parts = ['--s3-upload-cutoff', '5M'];
    await at('east', 'rclone', 'copyto', ...parts, join(tree, LARGE), 'fog:life-rclone/parts');
    await holds('life-rclone', 'parts');
    await at('east', 'rclone', 'purge', 'fog:life-rclone');
    await gone('life-rclone');
  });

  test('s3cmd', async () => {
    await at('east', 's3cmd', 'mb', 's3://life-s3cmd');
    await at('east', 's3cmd', 'cp', `s3://source/${LARGE}`, 's3://life-s3cmd/copy');
    await holds('life-s3cmd', 'copy');
    expect(await at('east', 's3cmd', 'info', 's3://life-s3cmd/copy')).toContain('File size: 16777217');
    await at('east', 's3cmd', 'rb', '--recursive', '--force', 's3://life-s3cmd');
    await gone('life-s3cmd');
  });
});

test('at a site that is cut off, the AWS CLI and rclone upload, and the fog has it all after healing', async () => {
  await fog.fault({ type: 'isolate', site: 'east' });
  onTestFinished(() => fog.fault({ type: 'heal' }));
  const listing = (bucket) => fog.s3('east').send({ method: 'GET', bucket });
  await eventually(async () => expect((await listing('strict')).status).toBe(503));
  expect((await listing('lenient')).headers['x-fogtree-answer']).toBe('local');

  const targets = ['homed/aws', 'homed/rclone', 'lenient/aws', 'lenient/rclone'];
  for (const target of targets) await CLIENTS[target.split('/')[1]].up('east', tree, target);
  for (const bucket of ['homed', 'lenient']) {
    await at('east', 'rclone', 'copy', join(tree, 'plain.txt'), `fog:${bucket}/single`);
  }

  // A listing that may be short is refused, so a sync deletes nothing on the strength of it.
  const mirror = scratchDirectory();
  writeInto(mirror, 'precious', 'x');
  const { code, output } = await attempt(
    'aws',
    ['s3', 'sync', '--delete', 's3://strict', mirror],
    userAt('east'),
  );
  expect([code, Object.keys(contentsOf(mirror))], output).toEqual([1, ['precious']]);

  await fog.fault({ type: 'heal' });
  await fog.settled();
  for (const target of targets) {
    const copy = scratchDirectory();
    await CLIENTS.rclone.down('west', copy, target);
    expect(contentsOf(copy), target).toEqual(contentsOf(tree));
  }
});
