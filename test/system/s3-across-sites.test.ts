// S3 across live sites: what travels with a copy, conditions, keys and bucket rules.
import { hash, randomBytes } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { eventually, fogtree, manifest, startTestFog, THREE_SITES, topology } from '../support/fog.ts';
import { errorOf, MIB, outcomeOf, sdkFor } from '../support/s3-site.ts';

const SITES = ['west', 'hub', 'east'];
const BUCKETS = {
  global: {},
  homed: { home: 'hub' },
  private: { allowedSites: ['west', 'hub'] },
  small: { quota: '100Ki' },
  fleeting: { expiry: [{ prefix: 'tmp/', after: '3s' }] },
};
let fog;

beforeAll(async () => {
  const buckets = Object.entries(BUCKETS).map(([name, spec]) => manifest('FogBucket', name, spec));
  fog = await startTestFog({ topology: [...topology(THREE_SITES), ...buckets] });
  await eventually(() => Promise.all(Object.keys(BUCKETS).map((bucket) => fog.s3('east').list(bucket))));
});
afterAll(() => fog?.stop());

function sdkAt(site) {
  const { accessKeyId, secretAccessKey, sites } = fog.info();
  return sdkFor(sites[site].s3, { accessKeyId, secretAccessKey });
}

const outcomeAt = async (site, method, bucket, key, more) =>
  outcomeOf(await fog.s3(site).send({ method, bucket, key, ...more }));
const filesAt = (site) =>
  readdirSync(join(fog.info().sites[site].dir, 'files'), { recursive: true }).filter((path) =>
    path.includes('/'),
  );
const sha256 = async ({ Body }) => hash('sha256', await Body.transformToByteArray());

async function uploadParts(sdk, upload, bodies) {
  const send = async (Body, index) => {
    const part = { ...upload, PartNumber: index + 1, ChecksumAlgorithm: 'SHA256' };
    const { ETag, ChecksumSHA256 } = await sdk.uploadPart({ ...part, Body });
    return { PartNumber: part.PartNumber, ETag, ChecksumSHA256 };
  };
  return { ...upload, MultipartUpload: { Parts: await Promise.all(bodies.map(send)) } };
}

describe.each(['global', 'homed'])('in a %s bucket', (Bucket) => {
  test('metadata, tags, checksums, parts and the ETag travel with a copy', async () => {
    const [west, east, name] = [sdkAt('west'), sdkAt('east'), { Bucket, Key: 'film' }];
    const described = { Metadata: { shot: 'dawn' }, ContentType: 'video/mp4', CacheControl: 'max-age=1' };
    const bodies = [randomBytes(5 * MIB), randomBytes(100_000)];
    const { UploadId } = await west.createMultipartUpload({
      ...name,
      ...described,
      Tagging: 'cut=1',
      ChecksumAlgorithm: 'SHA256',
    });
    await expect(east.listParts({ ...name, UploadId })).rejects.toThrow('The upload began at west');
    const completion = await uploadParts(west, { ...name, UploadId }, bodies);
    const { ETag, ChecksumSHA256 } = await west.completeMultipartUpload(completion);
    expect([ETag, ChecksumSHA256].join()).toMatch(/-2",.*=-2$/);
    expect((await west.listMultipartUploads({ Bucket })).Uploads).toBeUndefined();
    await fog.settled();

    for (const source of [Bucket === 'homed' ? 'hub' : 'west', 'east']) {
      await eventually(async () => expect((await fog.s3('east').head(Bucket, 'film')).source).toBe(source));
      const head = await east.headObject({ ...name, ChecksumMode: 'ENABLED' });
      expect(head).toMatchObject({ ...described, ETag, ChecksumSHA256 });
      expect((await east.getObjectTagging(name)).TagSet).toEqual([{ Key: 'cut', Value: '1' }]);
      const { ObjectParts } = await east.getObjectAttributes({ ...name, ObjectAttributes: ['ObjectParts'] });
      expect(ObjectParts.Parts.map(({ Size }) => Size)).toEqual(bodies.map(({ length }) => length));
      expect(await sha256(await east.getObject({ ...name, PartNumber: 2 }))).toBe(hash('sha256', bodies[1]));
      expect(await sha256(await east.getObject(name))).toBe(hash('sha256', Buffer.concat(bodies)));
    }
  });

  test('an object written elsewhere can be copied, retagged, compared and deleted', async () => {
    const [west, east, name] = [sdkAt('west'), sdkAt('east'), { Bucket, Key: 'note' }];
    const { ETag } = await west.putObject({ ...name, Body: 'text', Metadata: { by: 'west' } });
    await fog.settled();
    const TagSet = [{ Key: 'seen', Value: 'east' }];
    await east.putObjectTagging({ ...name, Tagging: { TagSet } });
    await east.copyObject({ Bucket, Key: 'copy', CopySource: `${Bucket}/note`, CopySourceIfMatch: ETag });
    await eventually(async () => {
      expect((await west.getObjectTagging(name)).TagSet).toEqual(TagSet);
      expect(await west.headObject({ Bucket, Key: 'copy' })).toMatchObject({
        ETag,
        Metadata: { by: 'west' },
        TagCount: 1,
      });
    });
    expect(await errorOf(east.putObject({ ...name, Body: 'x', IfMatch: '"other"' }))).toBe(
      'PreconditionFailed',
    );
    await east.deleteObjects({ Bucket, Delete: { Objects: [{ Key: 'note', ETag }] } });
    await eventually(async () => expect(await errorOf(west.headObject(name))).toBe('NotFound'));
  });

  test('of concurrent If-None-Match: * writes from different sites, exactly one wins', async () => {
    const race = async (key) => {
      const headers = { 'if-none-match': '*' };
      // A 503 means "ask again", as SDKs do.
      const enter = (site) =>
        eventually(async () => {
          const outcome = await outcomeAt(site, 'PUT', Bucket, key, { body: site, headers });
          expect(outcome).not.toMatch(/^503/);
          return outcome;
        });
      const outcomes = await Promise.all(SITES.map(enter));
      expect(outcomes.toSorted()).toEqual(['200', '412 PreconditionFailed', '412 PreconditionFailed']);
      for (const site of SITES) {
        const { body } = await eventually(() => fog.s3(site).get(Bucket, key));
        expect(body.toString()).toBe(SITES[outcomes.indexOf('200')]);
      }
    };
    await Promise.all(Array.from({ length: 10 }, (_, index) => race(`lock-${index}`)));
  });
});

test('a range of a large remote object does not wait for the whole', async () => {
  const bytes = randomBytes(80 * MIB);
  await fog.s3('west').put('global', 'large', bytes);
  await fog.settled();
  const receivedBytes = () =>
    fog.metric('east', 'fogtree_peer_bytes_total', (labels) => labels.includes('received'));
  const before = await receivedBytes();
  const start = 70 * MIB;
  const { body, source } = await fog
    .s3('east')
    .get('global', 'large', { range: `bytes=${start}-${start + MIB - 1}` });
  expect([source, body.equals(bytes.subarray(start, start + MIB))]).toEqual(['west', true]);
  const movedMib = ((await receivedBytes()) - before) / MIB;
  expect(movedMib).toBeGreaterThanOrEqual(1);
  expect(movedMib).toBeLessThan(20);
});

test('a bucket can be deleted at one site straight after it was emptied at another', async () => {
  const [west, east, Bucket] = [sdkAt('west'), sdkAt('east'), 'brief'];
  const Objects = Array.from({ length: 100 }, (_, index) => ({ Key: `${index}` }));
  await west.createBucket({ Bucket });
  await Promise.all(Objects.map(({ Key }) => west.putObject({ Bucket, Key, Body: 'x' })));
  expect(await errorOf(east.deleteBucket({ Bucket }))).toBe('BucketNotEmpty');
  await west.deleteObjects({ Bucket, Delete: { Objects } });
  expect(await errorOf(east.deleteBucket({ Bucket }))).toBe('ok');
});

test('rights, rotation and revocation reach every site', async () => {
  const grant = (access, rotation) =>
    fog.apply([manifest('FogKey', 'app', { buckets: [{ name: 'global', access }], rotation })]);
  const everywhere = (credentials, expected) =>
    eventually(async () => {
      const put = (site) => fog.s3(site, credentials).send({ method: 'PUT', bucket: 'global', key: 'app' });
      expect((await Promise.all(SITES.map(put))).map(outcomeOf)).toEqual(SITES.map(() => expected));
    });
  await grant('read');
  const first = await fog.credentials('app');
  await everywhere(first, '403 AccessDenied');

  await grant('read-write', { generation: 2, overlap: '1h' });
  const second = await fog.credentials('app');
  expect(second.secretAccessKey).not.toBe(first.secretAccessKey);
  for (const credentials of [second, first]) await everywhere(credentials, '200');

  await grant('read-write', { generation: 3, overlap: '1s' });
  const third = await fog.credentials('app');
  await everywhere(second, '403 InvalidAccessKeyId');
  await everywhere(third, '200');

  await fog.delete([{ kind: 'FogKey', name: 'app' }]);
  await everywhere(third, '403 InvalidAccessKeyId');
});

test('a site outside allowedSites passes reads through, stores nothing and refuses writes', async () => {
  const body = randomBytes(2 * MIB);
  await fog.s3('west').put('private', 'record', body);
  await fog.settled();
  const before = filesAt('east');
  for (let reads = 0; reads < 3; reads++) {
    const reply = await fog.s3('east').get('private', 'record');
    expect([reply.source, reply.body.equals(body)]).toEqual(['west', true]);
  }
  expect(await outcomeAt('east', 'PUT', 'private', 'new', { body })).toBe('403 AccessDenied');
  expect(await outcomeAt('east', 'POST', 'private', 'new', { query: { uploads: '' } })).toBe(
    '403 AccessDenied',
  );
  expect(before).toEqual(expect.arrayContaining(filesAt('east')));
});

test('a quota holds at each site by itself, and a delete makes room', async () => {
  const put = (site, key) => outcomeAt(site, 'PUT', 'small', key, { body: Buffer.alloc(60_000) });
  expect([await put('west', 'a'), await put('west', 'b')]).toEqual(['200', '403 QuotaExceeded']);
  await eventually(() => fog.s3('east').get('small', 'a'));
  expect([await put('east', 'b'), await put('west', 'a')]).toEqual(['200', '200']);
  await fog.s3('west').delete('small', 'a');
  expect(await put('west', 'c')).toBe('200');
});

test('expiry, by a FogBucket or by a rule put at another site, removes every copy', async () => {
  for (const key of ['kept', 'old/a', 'tmp/a']) await fog.s3('west').put('fleeting', key, key);
  await eventually(() => fog.s3('east').get('fleeting', 'old/a'));
  const Rules = [
    { Status: 'Enabled', Filter: { Prefix: 'old/' }, Expiration: { Date: new Date('2020-01-01') } },
  ];
  await sdkAt('east').putBucketLifecycleConfiguration({
    Bucket: 'fleeting',
    LifecycleConfiguration: { Rules },
  });
  await eventually(async () => {
    expect(await fog.s3('hub').list('fleeting')).toEqual(['kept']);
    expect(await outcomeAt('east', 'GET', 'fleeting', 'old/a')).toBe('404 NoSuchKey');
  });
});

test('parts survive kill -9, and a body that it cut short leaves no file', async () => {
  const [name, bodies] = [{ Bucket: 'global', Key: 'resumed' }, [randomBytes(5 * MIB), randomBytes(10)]];
  const { UploadId } = await sdkAt('west').createMultipartUpload({ ...name, ChecksumAlgorithm: 'SHA256' });
  const completion = await uploadParts(sdkAt('west'), { ...name, UploadId }, bodies);

  const before = new Set(filesAt('west'));
  const strays = () => filesAt('west').filter((file) => !before.has(file));
  const stalled = async function* () {
    yield Buffer.alloc(3 * MIB);
    await new Promise(() => {});
  };
  const interrupted = errorOf(
    fog.s3('west').put('global', 'cut-short', { chunks: stalled(), sizeBytes: 9 * MIB }),
  );
  await expect.poll(strays).toHaveLength(1);
  await fog.fault({ type: 'kill', site: 'west' });
  await fog.fault({ type: 'start', site: 'west' });
  expect(await interrupted).not.toBe('ok');
  const checked = await fogtree(['check', '--data-dir', fog.info().sites.west.dir]);
  expect(checked.code, checked.stdout + checked.stderr).toBe(0);

  await eventually(() => sdkAt('west').completeMultipartUpload(completion));
  expect(await sha256(await eventually(() => sdkAt('east').getObject(name)))).toBe(
    hash('sha256', Buffer.concat(bodies)),
  );
  await expect.poll(strays).toEqual([]);
  expect(await outcomeAt('west', 'HEAD', 'global', 'cut-short')).toBe('404');
});
