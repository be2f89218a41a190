// Conditions on writes, and what one makes of an object's current version.
import * as z from 'zod';
import { FogError } from '../runtime/errors.ts';
import type { Stamp } from '../store/versions.ts';
import type { Condition } from './api.ts';

export const conditionSchema = z.object({ ifMatch: z.string().optional(), ifAbsent: z.boolean().optional() });

export function isConditional(condition: Condition | undefined): condition is Condition {
  return condition?.ifMatch !== undefined || condition?.ifAbsent === true;
}

export function requireCondition({ ifMatch, ifAbsent }: Condition, current: Stamp | undefined): void {
  const etag = current?.deleted === false ? current.etag : undefined;
  if (ifMatch !== undefined && etag === undefined)
    throw new FogError('no-such-key', 'there is no such object');
  if (ifMatch !== undefined && ifMatch !== '*' && ifMatch !== etag) {
    throw new FogError('condition-failed', 'the object has a different ETag');
  }
  if (ifAbsent && etag !== undefined) throw new FogError('condition-failed', 'the object exists');
}
