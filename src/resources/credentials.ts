// A FogKey's credentials over time: made once, replaced on rotation, dropped when the overlap ends.
import { randomBytes } from 'node:crypto';
import { secondsOf } from './kinds/fields.ts';
import type { KeySpec } from './kinds/key.ts';
import type { PlannedKey } from './plan.ts';

export type Credential = PlannedKey['credentials'][number];

export interface KeyRing {
  generation: number;
  /** The current one first. */
  credentials: [Credential, ...Credential[]];
}

function mintCredential(): Credential {
  return {
    accessKeyId: `FT${randomBytes(9).toString('hex').toUpperCase()}`,
    secretAccessKey: randomBytes(20).toString('hex'),
  };
}

/** Gives `ring` itself if nothing is due. A rotation also cuts short any longer overlap still running. */
export function nextKeyRing(ring: KeyRing | undefined, { rotation }: KeySpec, nowMs: number): KeyRing {
  const { generation, overlap } = rotation;
  if (!ring) return { generation, credentials: [mintCredential()] };
  const isLive = ({ expiresAtMs = Infinity }: Credential): boolean => expiresAtMs > nowMs;
  const [current, ...former] = ring.credentials;
  if (ring.generation === generation) {
    return former.every(isLive) ? ring : { generation, credentials: [current, ...former.filter(isLive)] };
  }
  const endMs = Math.floor(nowMs) + 1000 * secondsOf(overlap);
  const outgoing = ring.credentials.map((old) => ({
    ...old,
    expiresAtMs: Math.min(old.expiresAtMs ?? endMs, endMs),
  }));
  return { generation, credentials: [mintCredential(), ...outgoing.filter(isLive)] };
}
