// What outlives a leader, in two Secrets: the root of trust, and the last plan with the keys' credentials.
import { gunzipSync, gzipSync } from 'node:zlib';
import * as z from 'zod';
import type { KeyRing } from '../resources/credentials.ts';
import { planSchema } from '../resources/plan.ts';
import type { Planned } from '../resources/planner.ts';
import { isProblem, type Manifest, parseResource, type Resource } from '../resources/resource.ts';
import type { Secret } from './kube/kinds.ts';
import { encodeSecretData, secretText } from './kube/objects.ts';
import { AUTHORITY_SECRET, CONSOLE_SECRET, labelsOf, PLAN_SECRET, STATE_SECRET } from './names.ts';
import { consoleTokenOf, type Trust } from './trust.ts';

/** A Secret holds 1 MiB. */
const MOST_SECRET_BYTES = 1_000_000;

export interface OwnedRing {
  key: string;
  /** A FogKey that is deleted and made again gets new credentials. */
  uid: string;
  ring: KeyRing;
}

export interface Memory {
  planned: Planned | undefined;
  rings: OwnedRing[];
  /** Every FogSite was deleted. The plan is kept in case they return to their volumes. */
  shelved: boolean;
}

export const BLANK_MEMORY: Memory = { planned: undefined, rings: [], shelved: false };

const credential = planSchema.shape.keys.element.shape.credentials.element;
const storedMemory = z.object({
  format: z.literal(1),
  planned: z.object({ plan: planSchema, accepted: z.array(z.custom<Manifest>()) }).optional(),
  rings: z.array(
    z.object({
      key: z.string(),
      uid: z.string(),
      ring: z.object({ generation: z.int(), credentials: z.tuple([credential], credential) }),
    }),
  ),
  shelved: z.boolean(),
});
const storedTrust = z.object({
  authorities: z.array(z.object({ cert: z.string(), key: z.string() })),
  seed: z.string(),
});

/** These have no owner, so that neither `helm uninstall` nor deleting a resource takes them along. */
function unowned(name: string, data: Record<string, string>): Secret {
  return { metadata: { name, labels: labelsOf('fog') }, data };
}

/** So that a new leader, which has parsed the same state, finds nothing to write. */
function inKeyOrder(_key: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

export function memorySecret(memory: Memory): Secret {
  const packed = gzipSync(JSON.stringify({ format: 1, ...memory }, inKeyOrder));
  return unowned(STATE_SECRET, { 'state.json.gz': packed.toString('base64') });
}

/** Throws if the Secret holds something else. */
export function memoryIn(secret: Secret): Memory {
  const json = gunzipSync(Buffer.from(secret.data?.['state.json.gz'] ?? '', 'base64')).toString();
  const { planned, rings, shelved } = storedMemory.parse(JSON.parse(json));
  // Parsed again, since a newer release may have added fields with defaults.
  const accepted = planned?.accepted.map(parseResource).filter((one): one is Resource => !isProblem(one));
  return { planned: planned && { plan: planned.plan, accepted: accepted ?? [] }, rings, shelved };
}

/** Site pods mount this: a slower way to the plan, which needs no route from the operator to the pod. */
export function planSecret({ planned }: Memory): Secret {
  const json = planned && JSON.stringify(planned.plan, inKeyOrder);
  const fits = json !== undefined && Buffer.byteLength(json) <= MOST_SECRET_BYTES;
  return unowned(PLAN_SECRET, encodeSecretData(fits ? { 'plan.json': json } : {}));
}

export function trustSecret(trust: Trust): Secret {
  return unowned(AUTHORITY_SECRET, encodeSecretData({ 'trust.json': JSON.stringify(trust) }));
}

export function consoleSecret(trust: Trust): Secret {
  return unowned(CONSOLE_SECRET, encodeSecretData({ token: consoleTokenOf(trust) }));
}

/** Throws if the Secret holds something else. A new authority would part the fog from its cut-off sites. */
export function trustIn(secret: Secret): Trust {
  try {
    return storedTrust.parse(JSON.parse(secretText(secret, 'trust.json') ?? ''));
  } catch {
    // The parser's own message would quote a private key.
    throw new Error(
      `the Secret ${AUTHORITY_SECRET} is damaged: restore it, or delete it for a new authority`,
    );
  }
}
