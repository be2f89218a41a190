// FogBucket: a bucket, and the rules for where its objects live.
import * as z from 'zod';
import { MAX_SITES } from '../../topology/draft.ts';
import { positiveDuration, resourceOf, siteName, size, withRules } from './fields.ts';
import { KEEPING_RULES, placementSpec, redundancySpec, sitesNeeded } from './placement.ts';

const BUCKET_NAME_HELP = 'expected 3 to 63 lower-case letters, digits, dots and hyphens';

const bucketName = z
  .string()
  .regex(/^[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]$/, BUCKET_NAME_HELP)
  .refine((name) => !/\.\.|^\d+(\.\d+){3}$/.test(name), 'S3 allows neither ".." nor an IP address as a name');

const fields = z.strictObject({
  home: siteName
    .optional()
    .describe('The site that takes every write and answers listings. Without one, the bucket is global.'),
  placement: placementSpec('local').prefault({}).describe('Which sites keep a pinned copy of each object.'),
  redundancy: redundancySpec,
  moveMbps: z
    .number()
    .min(1)
    .max(100_000)
    .optional()
    .describe('How fast each site moves objects after placement or redundancy has changed. Default: 100.'),
  whenCutOff: z
    .enum(['refuse', 'local'])
    .default('refuse')
    .describe(
      'What a site that is cut off does with listings and unknown keys: 503, or answer from what it knows.',
    ),
  allowedSites: z
    .array(siteName)
    .min(1)
    .max(MAX_SITES)
    .optional()
    .describe("The only sites that may hold the bucket's bytes, cached copies included."),
  quota: size.optional().describe("The most that the bucket's pinned copies may take at any one site."),
  expiry: z
    .array(
      z.strictObject({
        prefix: z.string().max(1024).default('').describe('The keys that the rule covers. Default: all.'),
        after: positiveDuration.describe('The age at which an object is deleted, such as 30d.'),
      }),
    )
    .max(1000)
    .default([])
    .describe('Rules that delete objects by age.'),
});

export const bucketSpec = withRules(fields, [
  ...KEEPING_RULES,
  {
    cel: "!has(self.home) || self.whenCutOff != 'local'",
    holds: ({ home, whenCutOff }) => home === undefined || whenCutOff !== 'local',
    message: 'whenCutOff: local is for global buckets, so it cannot go with a home',
  },
  {
    cel: '!has(self.home) || !has(self.allowedSites) || self.home in self.allowedSites',
    holds: ({ home, allowedSites }) => home === undefined || (allowedSites?.includes(home) ?? true),
    message: 'home must be one of allowedSites',
  },
  {
    cel: "!has(self.allowedSites) || size(self.allowedSites) >= (has(self.redundancy) ? self.redundancy.of : has(self.placement.copies) ? self.placement.copies : self.placement.policy in ['distance', 'adaptive'] ? 2 : 1)",
    holds: (spec) => !spec.allowedSites || sitesNeeded(spec) <= spec.allowedSites.length,
    message: 'there are more copies than allowedSites, counting each fragment as one',
  },
]).describe('A bucket, known at every site. It adopts a bucket of its name that was made through S3.');

export const fogBucket = resourceOf('FogBucket', bucketName, bucketSpec);

export type FogBucket = z.output<typeof fogBucket>;
export type BucketSpec = z.output<typeof bucketSpec>;
