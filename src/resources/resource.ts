// The kinds taken together: how one resource is checked, and what can be wrong with it.
import type { z } from 'zod';
import { quoted } from '../topology/wording.ts';
import { bucketSpec, type FogBucket, fogBucket } from './kinds/bucket.ts';
import { API_VERSION } from './kinds/fields.ts';
import { type FogKey, fogKey, keySpec } from './kinds/key.ts';
import { type FogNetwork, fogNetwork, type NetworkSpec, networkSpec } from './kinds/network.ts';
import { type FogSite, fogSite, type SiteSpec, siteSpec } from './kinds/site.ts';
import { type SensorStream, sensorStream, streamSpec } from './kinds/stream.ts';

export const KINDS = {
  FogNetwork: { resource: fogNetwork, spec: networkSpec },
  FogSite: { resource: fogSite, spec: siteSpec },
  FogBucket: { resource: fogBucket, spec: bucketSpec },
  FogKey: { resource: fogKey, spec: keySpec },
  SensorStream: { resource: sensorStream, spec: streamSpec },
} as const;

export type Kind = keyof typeof KINDS;
export type Resource = FogNetwork | FogSite | FogBucket | FogKey | SensorStream;

/** A resource as it was written, not yet checked. */
export interface Manifest {
  apiVersion?: unknown;
  kind: Kind;
  metadata: { name: string };
  spec?: unknown;
}

export interface Problem {
  kind: Kind;
  name: string;
  /** Fit for a Kubernetes condition. */
  reason:
    | 'InvalidSpec'
    | 'Duplicate'
    | 'UnknownSite'
    | 'Disconnected'
    | 'TooFewSites'
    | 'Immutable'
    | 'Rehomed'
    | 'UnknownStream';
  message: string;
}

const MAX_ISSUES_SHOWN = 3;

export function parseResource(manifest: Manifest): Resource | Problem {
  const result = KINDS[manifest.kind].resource.safeParse(manifest, { error: plainWords });
  if (result.success) return result.data;
  const issues = result.error.issues.slice(0, MAX_ISSUES_SHOWN);
  const message = issues.map(({ path, message }) => `${pathText(path)}: ${message}`).join('; ');
  return problemWith(manifest, 'InvalidSpec', message);
}

/** For resources made in code. Throws if the spec is not valid. */
export function makeResource<K extends Kind>(
  kind: K,
  name: string,
  spec: z.input<(typeof KINDS)[K]['spec']>,
): Extract<Resource, { kind: K }> {
  const manifest = { apiVersion: API_VERSION, kind, metadata: { name }, spec };
  return KINDS[kind].resource.parse(manifest) as Extract<Resource, { kind: K }>;
}

export function isProblem(outcome: Resource | Problem): outcome is Problem {
  return 'reason' in outcome;
}

export function problemWith(
  { kind, metadata }: Manifest,
  reason: Problem['reason'],
  message: string,
): Problem {
  return { kind, name: metadata.name, reason, message };
}

export function describeProblem({ kind, name, message }: Problem): string {
  return `${kind} ${quoted(name)}: ${message}`;
}

/** Such as `FogSite/paris`. */
export function idOf({ kind, metadata }: Manifest): string {
  return `${kind}/${metadata.name}`;
}

export function ofKind<K extends Kind>(
  resources: readonly Resource[],
  kind: K,
): Extract<Resource, { kind: K }>[] {
  return resources.filter((resource): resource is Extract<Resource, { kind: K }> => resource.kind === kind);
}

/** By the site's name. */
export function siteSpecsOf(resources: readonly Resource[]): Map<string, SiteSpec> {
  return new Map(ofKind(resources, 'FogSite').map(({ metadata, spec }) => [metadata.name, spec]));
}

/** The defaults stand in for a FogNetwork that is not there. */
export function networkSpecOf(resources: readonly Resource[]): NetworkSpec {
  return ofKind(resources, 'FogNetwork')[0]?.spec ?? networkSpec.parse({});
}

function plainWords(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === 'unrecognized_keys')
    return `unknown field ${issue.keys.slice(0, 3).map(quoted).join(', ')}`;
  if (issue.code !== 'invalid_type') return undefined;
  if (issue.input === undefined) return 'is missing';
  return typeof issue.input === 'string'
    ? `expected ${issue.expected}, not ${quoted(issue.input)}`
    : undefined;
}

function pathText(path: PropertyKey[]): string {
  return path
    .map((step) => (typeof step === 'number' ? `[${step}]` : `.${String(step)}`))
    .join('')
    .slice(1);
}
