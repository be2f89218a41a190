// The statuses of FogBuckets and FogKeys.
import { pending, timeOf } from '../conditions.ts';
import type { Status } from '../custom-resources.ts';
import { secretText } from '../kube/objects.ts';
import { keySecretName } from '../names.ts';
import { acceptance, type Finding, type Survey, spread, unlessRefused } from './survey.ts';

export function findBucket(survey: Survey, name: string): Finding<Status<'FogBucket'>> {
  const accepted = acceptance(survey, 'FogBucket', name);
  return {
    fields: { home: survey.decision.plan?.buckets.find((bucket) => bucket.name === name)?.home },
    verdicts: [unlessRefused(accepted, spread(survey, `FogBucket/${name}`)), accepted],
  };
}

export function findKey(survey: Survey, name: string): Finding<Status<'FogKey'>> {
  const accepted = acceptance(survey, 'FogKey', name);
  const secret = survey.cluster.secrets.get(keySecretName(name));
  const accessKeyId = secretText(secret, 'AWS_ACCESS_KEY_ID');
  const [current, ...former] =
    survey.decision.memory.rings.find(({ key }) => key === name)?.ring.credentials ?? [];
  const overlapEndsAtMs = Math.max(...former.map(({ expiresAtMs = 0 }) => expiresAtMs));
  let ready = spread(survey, `FogKey/${name}`);
  if (ready.holds && accessKeyId !== current?.accessKeyId)
    ready = pending('Ready', 'Spreading', 'its Secret is about to be written');
  return {
    fields: {
      secretName: secret?.metadata.name,
      accessKeyId,
      overlapEndsAt: former.length > 0 ? timeOf(overlapEndsAtMs) : undefined,
    },
    verdicts: [unlessRefused(accepted, ready), accepted],
  };
}
