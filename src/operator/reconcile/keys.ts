// A FogKey's credentials, and the Secret through which applications get them.
import { type KeyRing, nextKeyRing } from '../../resources/credentials.ts';
import { keySpec } from '../../resources/kinds/key.ts';
import type { Cluster } from '../cluster.ts';
import { type Custom, FOG_KEY } from '../custom-resources.ts';
import type { Secret } from '../kube/kinds.ts';
import { encodeSecretData, ownerReference, secretText } from '../kube/objects.ts';
import type { OwnedRing } from '../memory.ts';
import { keySecretName, labelsOf } from '../names.ts';

type FogKey = Custom<'FogKey'>;

/** A key that is being deleted has no ring: someone else's finalizer must not delay a revocation. */
export function nextRings(
  { keys, secrets }: Pick<Cluster, 'keys' | 'secrets'>,
  before: OwnedRing[],
  nowMs: number,
): OwnedRing[] {
  const byUid = new Map(before.map((owned) => [owned.uid, owned.ring]));
  return keys.all().flatMap(({ metadata: { name, uid = '', deletionTimestamp }, spec: given }) => {
    if (deletionTimestamp) return [];
    const spec = keySpec.safeParse(given ?? {}).data;
    const held =
      byUid.get(uid) ?? (spec && ringIn(secrets.get(keySecretName(name)), uid, spec.rotation.generation));
    const ring = spec ? nextKeyRing(held, spec, nowMs) : held;
    return ring ? [{ key: name, uid, ring }] : [];
  });
}

/** Applications keep their credentials when the operator's state is lost, or the cluster is restored. */
function ringIn(secret: Secret | undefined, uid: string, generation: number): KeyRing | undefined {
  const accessKeyId = secretText(secret, 'AWS_ACCESS_KEY_ID');
  const secretAccessKey = secretText(secret, 'AWS_SECRET_ACCESS_KEY');
  const isPredecessors = secret?.metadata.ownerReferences?.some((owner) => owner.uid !== uid);
  if (!accessKeyId || !secretAccessKey || isPredecessors) return undefined;
  return { generation, credentials: [{ accessKeyId, secretAccessKey }] };
}

/** New credentials are handed out once the sites know them. Until then the former ones work, and stay. */
export async function reconcileKey(
  { secrets, ensure, record }: Pick<Cluster, 'secrets' | 'ensure' | 'record'>,
  key: FogKey,
  { credentials: [current, ...former] }: KeyRing,
  sitesKnowIt: boolean,
): Promise<void> {
  const name = keySecretName(key.metadata.name);
  const handedOut = secretText(secrets.get(name), 'AWS_ACCESS_KEY_ID');
  if (!sitesKnowIt && former.some(({ accessKeyId }) => accessKeyId === handedOut)) return;
  const { change } = await ensure(secrets, {
    metadata: { name, labels: labelsOf('key'), ownerReferences: [ownerReference(FOG_KEY, key)] },
    data: encodeSecretData({
      AWS_ACCESS_KEY_ID: current.accessKeyId,
      AWS_SECRET_ACCESS_KEY: current.secretAccessKey,
      // Sites take any region, and clients insist on one.
      AWS_REGION: 'us-east-1',
      AWS_DEFAULT_REGION: 'us-east-1',
    }),
  });
  if (!change) return;
  const reason = { created: 'Created', updated: 'Rotated', repaired: 'Repaired' }[change];
  record(FOG_KEY, key, {
    type: 'Normal',
    reason,
    message: `the Secret ${name} holds ${current.accessKeyId}`,
  });
}
