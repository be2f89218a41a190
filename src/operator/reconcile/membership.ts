// Decides, for each FogSite, whether it stays in the fog, is moving its data out, or has left.
import type { SiteState } from '../../resources/plan.ts';
import type { SiteStatus } from '../../resources/site-status.ts';
import type { Metadata } from '../kube/objects.ts';
import { FORCE_REMOVE_ANNOTATION } from '../names.ts';

export type Standing = 'staying' | 'draining' | 'gone';

/** `state` is undefined if the site is not in the plan. `statuses` are from its processes that answer. */
export function standingOf(
  { deletionTimestamp, annotations }: Metadata,
  state: SiteState | undefined,
  statuses: SiteStatus[],
): Standing {
  if (!deletionTimestamp) return 'staying';
  if (state === undefined || annotations?.[FORCE_REMOVE_ANNOTATION] === 'true') return 'gone';
  // A site that has never been up holds nothing. Any other that is silent may hold the only copy.
  if (statuses.length === 0) return state === 'joining' ? 'gone' : 'draining';
  return state === 'draining' && statuses.every(({ drain }) => drain?.done) ? 'gone' : 'draining';
}
