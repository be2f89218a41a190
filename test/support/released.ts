// What the fogs in test/fixtures/released hold. An archive never changes, so only add to this with a new one.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PutBucketCorsCommand } from '@aws-sdk/client-s3';
import { Upload } from '@aws-sdk/lib-storage';
import { eventually, manifest, startTestFog, THREE_SITES, topology } from './fog.ts';

export const TOPOLOGY = [
  ...topology(THREE_SITES),
  manifest('FogBucket', 'homed', { home: 'east' }),
  manifest('FogBucket', 'twice', { placement: { policy: 'copies', copies: 2 } }),
  manifest('FogBucket', 'coded', { placement: { policy: 'qnight' }, redundancy: { need: 2, of: 3 } }),
];

/** Bytes that differ from block to block, and still pack small. */
function bytesOf(key: string, sizeBytes: number) {
  const bytes = Buffer.alloc(sizeBytes, key);
  for (let offset = 0; offset < sizeBytes; offset += 16_384)
    createHash('md5').update(`${key}${offset}`).digest().copy(bytes, offset);
  return bytes;
}

const SIZES = { empty: 0, 'inline/é ü': 300, file: 200_000 };

/** `plain` is made through S3. Each is written at west. */
export const OBJECTS = ['plain', 'homed', 'twice', 'coded'].flatMap((bucket) =>
  Object.entries(SIZES).map(([key, sizeBytes]) => ({ bucket, key, body: bytesOf(bucket + key, sizeBytes) })),
);
export const PARTS = [bytesOf('first', 5 * 2 ** 20), bytesOf('second', 1000)];
export const HEADERS = { 'content-type': 'text/csv', 'x-amz-meta-till': '7' };
export const CORS = [{ AllowedMethods: ['GET'], AllowedOrigins: ['*'] }];
export const READING = {
  type: 'temperature',
  sensor: 'fridge',
  site: 'west',
  time: '2026-01-31T12:00:00.000Z',
  value: 4.5,
};

async function fill(fog) {
  const west = fog.s3('west');
  await west.createBucket('plain');
  for (const { bucket, key, body } of OBJECTS)
    await eventually(() => west.put(bucket, key, body, { ...HEADERS, 'x-amz-tagging': 'kind=receipt' }));
  await west.put('plain', 'deleted', 'gone');
  await west.delete('plain', 'deleted');
  const client = fog.aws('west');
  await new Upload({ client, params: { Bucket: 'plain', Key: 'parts', Body: Buffer.concat(PARTS) } }).done();
  await client.send(new PutBucketCorsCommand({ Bucket: 'plain', CORSConfiguration: { CORSRules: CORS } }));
  const publish = async (sensor) => {
    const { type, time, value } = READING;
    const body = JSON.stringify({ [type]: value, time });
    const request = { method: 'POST', body, headers: { authorization: `Bearer ${fog.info().token}` } };
    const { ok, status } = await fetch(`${fog.info().sites.west.gateway}/v1/publish/${sensor}`, request);
    if (!ok) throw new Error(`the gateway answered ${status}`);
  };
  await publish(READING.sensor);
  await eventually(async () => {
    const { stdout } = await fog.cli(['sensors', 'get', READING.type, '--at', 'east', '--json']);
    if (!stdout.includes(READING.sensor)) throw new Error('the reading has not been stored');
  });
  await fog.settled();
  await fog.s3('east').get('plain', 'file');

  await fog.fault({ type: 'isolate', site: 'west' });
  await west.put('plain', 'unsent', 'queued');
  await publish('unsent');
  // Its last commits are then only in its log.
  await fog.fault({ type: 'kill', site: 'west' });
}

/** Writes the archive of this version. It leaves out logs, and all that names this machine or is a private key. */
export async function writeRelease(archive: string) {
  if (existsSync(archive)) throw new Error(`${archive} exists, and must never change`);
  const dir = mkdtempSync(join(tmpdir(), 'fogtree-test-'));
  const fog = await startTestFog({ topology: TOPOLOGY, dir, gateways: true });
  await fill(fog).finally(fog.stop);
  const file = join(dir, 'test/state.json');
  writeFileSync(file, JSON.stringify({ ...JSON.parse(readFileSync(file, 'utf8')), authority: undefined }));
  const left = ['*.log', '*.pem', '*.crt', '*.key', 'node-*.json', 'gateway-*.json', 'lock.mdb'];
  const options = ['--owner=0', '--group=0', ...left.map((pattern) => `--exclude=${pattern}`)];
  execFileSync('tar', ['-czf', archive, ...options, '-C', dir, 'test']);
  rmSync(dir, { recursive: true });
}
