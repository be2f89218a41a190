// FogKey: an S3 access key and its rights.
import * as z from 'zod';
import { STREAM_ACCESSES } from '../plan.ts';
import { duration, objectName, resourceOf } from './fields.ts';

const grant = z.strictObject({
  name: z
    .string()
    .max(63)
    .regex(/^(\*|[a-z0-9][a-z0-9.-]{1,61}[a-z0-9])$/, "expected a bucket's name, or * for all")
    .describe("A bucket's name, or * for every bucket."),
  access: z.enum(['read', 'read-write']).default('read').describe('What the key may do there.'),
});

const streamGrant = z.strictObject({
  name: z
    .string()
    .max(50)
    .regex(/^(\*|[a-z0-9][a-z0-9.-]*)$/, "expected a SensorStream's name, or * for all")
    .describe("A SensorStream's name, or * for every stream."),
  access: z.enum(STREAM_ACCESSES).default('publish').describe('What the key may do there.'),
});

export const keySpec = z
  .strictObject({
    buckets: z.array(grant).max(1000).default([]).describe('The buckets that the key may use.'),
    createBuckets: z
      .boolean()
      .default(false)
      .describe('Whether the key may create buckets. It owns those that it creates.'),
    streams: z
      .array(streamGrant)
      .max(1000)
      .optional()
      .describe(
        'The sensor streams that the key may use at any gateway. A grant on every bucket covers them too.',
      ),
    rotation: z
      .strictObject({
        generation: z.int().min(1).default(1).describe('Change this number to get new credentials.'),
        overlap: duration.default('1h').describe('How long the former credentials then go on working.'),
      })
      .prefault({})
      .describe('Replaces the credentials without an outage.'),
  })
  .describe('An S3 access key and its rights. Deleting it revokes its credentials.');

export const fogKey = resourceOf('FogKey', objectName, keySpec);

export type FogKey = z.output<typeof fogKey>;
export type KeySpec = z.output<typeof keySpec>;
