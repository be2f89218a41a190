// Names for objects and for their versions. Of two versions, the one that sorts later as text wins everywhere.
import * as z from 'zod';
import { TICK_LENGTH } from '../runtime/hybrid-clock.ts';

/** `<tick>-<site>`, then `+<tick>-<site>` for a revision of that version, or `,<tick>-<site>` for its expiry. */
export const versionSchema = z
  .string()
  .regex(/^[0-9a-f]{16}-[a-z0-9.-]{1,63}([+,][0-9a-f]{16}-[a-z0-9.-]{1,63})?$/);

/** Sorts before every version. */
export const NO_VERSION = '';

export function versionAt(tick: string, site: string): string {
  return `${tick}-${site}`;
}

/**
 * A version that beats `version` but no write that beats it. Retagging uses it, so that acting on
 * a stale copy can neither undo a newer write nor bring back a deleted object.
 */
export function revise(version: string, tick: string, site: string): string {
  return `${firstPart(version)}+${versionAt(tick, site)}`;
}

/** As `revise`, but it also beats every revision, however late: a comma sorts after a plus. */
export function expiredVersion(version: string, tick: string, site: string): string {
  return `${firstPart(version)},${versionAt(tick, site)}`;
}

const firstPart = (version: string): string => version.replace(/[+,].*/, '');
const lastPart = (version: string): string => version.slice(version.search(/[+,]/) + 1);

/** When the version was made. */
export function tickOf(version: string): string {
  return lastPart(version).slice(0, TICK_LENGTH);
}

/** The site that made the version. */
export function originOf(version: string): string {
  return lastPart(version).slice(TICK_LENGTH + 1);
}

/** What listings and conditions need to know of a version. A deleted one is a tombstone. */
export const stampSchema = z.object({
  version: versionSchema,
  deleted: z.boolean(),
  sizeBytes: z.number().int().nonnegative(),
  etag: z.string().max(128),
  modifiedMs: z.number(),
});

export type Stamp = z.infer<typeof stampSchema>;

export function tombstone(version: string, modifiedMs: number): Stamp {
  return { version, deleted: true, sizeBytes: 0, etag: '', modifiedMs };
}

export function newer<T extends Stamp | undefined>(a: T, b: Stamp | undefined): T | Stamp {
  return b && b.version > (a?.version ?? NO_VERSION) ? b : a;
}

/** `<bucket name>:<generation>`. */
export const bucketIdSchema = z.string().regex(/^[^/:]{1,63}:[0-9a-f]{24}$/);

/** `<bucket id>/<key>`: how every table and message names an object. */
export const objectIdSchema = z
  .string()
  .regex(/^[^/:]{1,63}:[0-9a-f]{24}\//)
  .refine((id) => Buffer.byteLength(id) <= 1200);

export function objectId(bucketId: string, key: string): string {
  return `${bucketId}/${key}`;
}

export function bucketIdOf(id: string): string {
  return id.slice(0, id.indexOf('/'));
}

export function keyOf(id: string): string {
  return id.slice(id.indexOf('/') + 1);
}

/** From the id of a bucket or of an object in it. */
export function bucketNameOf(id: string): string {
  return id.slice(0, id.indexOf(':'));
}
