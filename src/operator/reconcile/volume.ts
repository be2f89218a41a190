// A site's volumes. They have no owner, so they outlive the FogSite, and the only change made to one is growth.
import { bytesOf } from '../../resources/kinds/fields.ts';
import type { Cluster } from '../cluster.ts';
import { fails, pending, type Verdict } from '../conditions.ts';
import { hasStatus } from '../kube/api.ts';
import { CLAIM, type Claim } from '../kube/kinds.ts';
import { CATALOGUE_ANNOTATION, labelsOf, nameOf } from '../names.ts';

export interface Volume {
  role: 'site' | 'redis';
  site: string;
  size: string | number;
  /** Empty for the cluster's default. */
  storageClassName: string;
  shared: boolean;
  catalogue: string;
}

/** Makes the claim, adopts one of its name, or grows it. Gives a verdict unless all is as asked. */
export async function ensureVolume(
  { api, claims }: Pick<Cluster, 'api' | 'claims'>,
  volume: Volume,
): Promise<Verdict | undefined> {
  const { role, site, size, storageClassName, shared, catalogue } = volume;
  const name = nameOf(role, site);
  const marks = { labels: labelsOf(role, site), annotations: { [CATALOGUE_ANNOTATION]: catalogue } };
  // The API server would restate a fraction in thousandths of a byte.
  const resources = { requests: { storage: String(String(size).includes('.') ? bytesOf(size) : size) } };
  const claim = claims.get(name) ?? (await api.get(CLAIM, name));
  if (!claim) {
    const accessModes = [shared ? 'ReadWriteMany' : 'ReadWriteOnce'];
    const spec = { accessModes, resources, storageClassName: storageClassName || undefined };
    claims.wrote(await api.create(CLAIM, { metadata: { name, ...marks }, spec }));
    return undefined;
  }

  const madeFor = claim.metadata.annotations?.[CATALOGUE_ANNOTATION];
  if (madeFor !== undefined && madeFor !== catalogue) {
    const advice = 'declare the site anew as it was before, or delete that claim';
    return fails(
      'Provisioned',
      'WrongVolume',
      `the claim ${name} is for ${madeFor}, not ${catalogue}; ${advice}`,
    );
  }
  if (!madeFor || !claim.metadata.labels?.['app.kubernetes.io/managed-by'])
    claims.wrote(await api.mergePatch(CLAIM, name, { metadata: marks }));

  const asked = claim.spec?.resources?.requests?.storage ?? 0;
  if (bytesOf(size) < bytesOf(asked))
    return fails(
      'Provisioned',
      'CannotResize',
      `the claim ${name} has ${asked}, and cannot shrink to ${size}`,
    );
  // Only a bound claim can grow, and its binding brings us back here.
  if (claim.status?.phase !== 'Bound') return undefined;
  if (bytesOf(size) > bytesOf(asked)) {
    try {
      claims.wrote(await api.mergePatch(CLAIM, name, { spec: { resources } }));
    } catch (error) {
      if (!hasStatus(error, 403, 422)) throw error;
      return fails(
        'Provisioned',
        'CannotResize',
        `the claim ${name} cannot grow to ${size}: ${error.message}`,
      );
    }
  }
  return growth(claim, size);
}

function growth({ metadata, status }: Claim, size: Volume['size']): Verdict | undefined {
  const capacity = status?.capacity?.storage ?? size;
  if (!(bytesOf(capacity) < bytesOf(size))) return undefined;
  return pending(
    'Provisioned',
    'Growing',
    `the claim ${metadata.name} is growing from ${capacity} to ${size}`,
  );
}
