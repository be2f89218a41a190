// What the steps of the lifecycle ask again and again.
import { randomUUID } from 'node:crypto';
import { expect } from 'vitest';
import { until } from '../../rig/until.ts';
import { conditionOf, type Fog, isReady } from '../rig/fog.ts';

export const NETWORK = 'renater-8';
export const BUCKET = 'demo';
export const SITES = ['bordeaux', 'lyon', 'marseille', 'nice', 'paris', 'rennes', 'strasbourg', 'toulouse'];

type S3 = Awaited<ReturnType<Fog['s3']>>;

/** A site may not have heard of a new object yet, so a refusal is tried again. Wrong bytes never are. */
export async function expectObject(reader: S3, key: string, body: string): Promise<void> {
  expect(await until(`${key} to be readable`, () => reader.read(BUCKET, key))).toBe(body);
}

/** Writes a new object whose body is its key, and returns that. */
export async function write(writer: S3): Promise<string> {
  const key = randomUUID();
  await until('a write to be taken', () => writer.put(BUCKET, key, key));
  return key;
}

export async function expectRoundTrip(writer: S3, reader: S3): Promise<void> {
  const key = await write(writer);
  await expectObject(reader, key, key);
}

/** Waits until every site runs the plan for the network's present spec, and returns the sites. */
export async function untilSettled(fog: Fog, count = SITES.length) {
  await until('the network to be Ready', async () => isReady(await fog.get('fognetwork', NETWORK)));
  return fog.untilReady(count);
}

export function untilCondition(fog: Fog, kind: string, name: string, type: string, status: string) {
  return until(`${kind}/${name} to have ${type}=${status}`, async () => {
    const object = await fog.get(kind, name);
    const condition = conditionOf(object, type);
    return (
      condition?.status === status && condition.observedGeneration === object.metadata.generation && condition
    );
  });
}

/** Waits for a Ready pod of this name that is not the one given. */
export function untilReplaced(fog: Fog, { metadata: { name, uid } }) {
  return until(`a new ${name}`, async () => {
    const pod = await fog.get('pod', name);
    return pod.metadata.uid !== uid && isReady(pod);
  });
}

export async function editLinks(fog: Fog, edit: (links) => object[]): Promise<void> {
  const { spec } = await fog.get('fognetwork', NETWORK);
  await fog.patch('fognetwork', NETWORK, { spec: { links: edit(spec.links) } });
}

/** The plan that a site's pod is running, by its own word. */
export async function epochAt(fog: Fog, site: string): Promise<number> {
  const pod = `/api/v1/namespaces/${fog.namespace}/pods/fogtree-site-${site}-0:9002`;
  const metrics = await fog.kubectl('get', `--raw=${pod}/proxy/metrics`);
  return Number(metrics.match(/^fogtree_plan_epoch\S* (\d+)$/m)?.[1]);
}
