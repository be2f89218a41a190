// What `helm test` runs: writes an object at one site and reads it at every other, with a key of its own.
import { randomBytes } from 'node:crypto';
import { sleep, systemClock } from '../runtime/clock.ts';
import { messageOf, UserError } from '../runtime/errors.ts';
import { S3Client } from '../s3/client.ts';
import type { Credentials } from '../s3/sigv4.ts';
import { type Custom, FOG_KEY, FOG_SITE } from './custom-resources.ts';
import type { Api } from './kube/api.ts';
import { SECRET } from './kube/kinds.ts';
import { secretText } from './kube/objects.ts';
import { keySecretName } from './names.ts';

const KEY_NAME = 'fogtree-check';
const OBJECT = 'round-trip';

type Retry = <T>(what: string, attempt: () => Promise<T>) => Promise<T>;

export async function checkRoundTrip(api: Api, limitMs: number, say: (line: string) => void): Promise<void> {
  const retry = retrier(limitMs);
  if ((await api.list(FOG_SITE)).items.length === 0)
    throw new UserError(
      `the namespace ${api.namespace} has no FogSite; apply some, such as manifests/renater-8.yaml`,
    );
  const sites = await retry('not every site is ready', () => readySites(api));
  const key = await api.apply(FOG_KEY, { metadata: { name: KEY_NAME }, spec: { createBuckets: true } });
  const clients = new Map<string, S3Client>();
  try {
    const credentials = await retry('the key is not ready', () => credentialsOf(api));
    for (const { name, endpoint } of sites)
      clients.set(name, new S3Client({ endpoint, ...credentials, timeoutMs: 10_000 }));
    await roundTrip([...clients], retry, say);
  } finally {
    for (const client of clients.values()) client.close();
    await api.remove(FOG_KEY, key);
  }
}

async function roundTrip(
  [first, ...others]: [string, S3Client][],
  retry: Retry,
  say: (line: string) => void,
): Promise<void> {
  if (!first) throw new UserError('every site is outside the cluster, so none has a Service to check');
  const [origin, writer] = first;
  const bucket = `${KEY_NAME}-${randomBytes(4).toString('hex')}`;
  const bytes = randomBytes(64 * 1024);
  await retry(`cannot make a bucket at ${origin}`, () => writer.createBucket(bucket));
  try {
    await retry(`cannot write at ${origin}`, () => writer.put(bucket, OBJECT, bytes));
    say(`wrote ${bytes.length} bytes at ${origin}`);
    for (const [site, reader] of others.length > 0 ? others : [first]) {
      const { body, source } = await retry(`cannot read at ${site}`, () => reader.get(bucket, OBJECT));
      if (!body.equals(bytes)) throw new UserError(`${site} gave other bytes than were written at ${origin}`);
      say(`read them at ${site}, from the copy at ${source}`);
    }
  } finally {
    await retrier(10_000)(`cannot remove the bucket ${bucket}`, async () => {
      await writer.delete(bucket, OBJECT);
      await writer.deleteBucket(bucket);
    }).catch((error) => say(messageOf(error)));
  }
}

async function readySites(api: Api): Promise<{ name: string; endpoint: string }[]> {
  const sites = (await api.list(FOG_SITE)).items.filter(({ metadata }) => !metadata.deletionTimestamp);
  sites.forEach(assertReady);
  return sites.flatMap(({ metadata: { name }, status }) =>
    status?.endpoint ? [{ name, endpoint: status.endpoint }] : [],
  );
}

async function credentialsOf(api: Api): Promise<Credentials> {
  assertReady((await api.get(FOG_KEY, KEY_NAME)) ?? { metadata: { name: KEY_NAME } });
  const secret = await api.get(SECRET, keySecretName(KEY_NAME));
  const accessKeyId = secretText(secret, 'AWS_ACCESS_KEY_ID');
  const secretAccessKey = secretText(secret, 'AWS_SECRET_ACCESS_KEY');
  if (!accessKeyId || !secretAccessKey) throw new Error('it has no Secret');
  return { accessKeyId, secretAccessKey };
}

function assertReady({ metadata, status }: Custom): void {
  const ready = status?.conditions?.find(({ type }) => type === 'Ready');
  if (ready?.status !== 'True')
    throw new Error(`${metadata.name}: ${ready?.message ?? 'it has no status; is the operator running?'}`);
}

/** All attempts share one deadline. */
function retrier(limitMs: number): Retry {
  const deadlineMs = performance.now() + limitMs;
  return async (what, attempt) => {
    for (;;) {
      try {
        return await attempt();
      } catch (error) {
        if (performance.now() > deadlineMs) throw new UserError(`${what}: ${messageOf(error)}`);
        await sleep(systemClock, 500);
      }
    }
  };
}
