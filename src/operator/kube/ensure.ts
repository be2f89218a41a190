// Brings an object to its desired state by server-side apply, and writes nothing if it is already there.
import { createHash } from 'node:crypto';
import type { Api } from './api.ts';
import type { Mirror } from './mirror.ts';
import type { KubeObject } from './objects.ts';

/** Shows that the desired state changed even when it only lost a field, which `contains` cannot see. */
const DIGEST_ANNOTATION = 'fogtree.dev/applied';

export function digestOf(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 20);
}

/** Whether `live` has all that `desired` says. The server adds defaults and leaves out empty values. */
export function contains(live: unknown, desired: unknown): boolean {
  if (desired === undefined) return true;
  if (desired === null || typeof desired !== 'object')
    return live === desired || (live === undefined && !desired);
  const actual = live ?? (Array.isArray(desired) ? [] : {});
  if (typeof actual !== 'object') return false;
  if (Array.isArray(desired) && (!Array.isArray(actual) || actual.length !== desired.length)) return false;
  return Object.entries(desired).every(([key, value]) => contains(Reflect.get(actual, key), value));
}

export type Ensure = <T extends KubeObject>(
  mirror: Mirror<T>,
  desired: T,
) => Promise<{ object: T; change?: 'created' | 'updated' | 'repaired' }>;

export function createEnsure(api: Pick<Api, 'apply'>): Ensure {
  // The server's answers to our applies. It may restate a value (`0.5` as `500m`), which is not drift.
  const answers = new WeakSet<KubeObject>();

  return async (mirror, desired) => {
    const digest = digestOf(desired);
    const live = mirror.get(desired.metadata.name);
    const sameIntent = live?.metadata.annotations?.[DIGEST_ANNOTATION] === digest;
    if (live && sameIntent && (answers.has(live) || contains(live, desired))) return { object: live };

    const annotations = { ...desired.metadata.annotations, [DIGEST_ANNOTATION]: digest };
    const object = await api.apply(mirror.kind, {
      ...desired,
      metadata: { ...desired.metadata, annotations },
    });
    answers.add(object);
    mirror.wrote(object);
    if (!live) return { object, change: 'created' };
    if (live.metadata.resourceVersion !== object.metadata.resourceVersion) {
      return { object, change: sameIntent ? 'repaired' : 'updated' };
    }
    answers.add(live);
    return { object };
  };
}
