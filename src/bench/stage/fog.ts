// For the benchmarks that run a whole fog: its settings, its clients, and waiting for it.
import type { FogStatus } from '../../emulator/commands.ts';
import type { LocalFog } from '../../emulator/fog.ts';
import { isReady } from '../../emulator/health.ts';
import { makeResource, ofKind, type Resource } from '../../resources/resource.ts';
import { UserError } from '../../runtime/errors.ts';
import { type ClientOptions, S3Client } from '../../s3/client.ts';
import { someOf } from '../../topology/wording.ts';

const BUCKETS_LIMIT_MS = 60_000;
const REST_LIMIT_MS = 180_000;
const DRAIN_LIMIT_MS = 120_000;

/** The same fog, with another `failoverGrace`. */
export function withGrace(resources: readonly Resource[], graceMs: number): Resource[] {
  const network = ofKind(resources, 'FogNetwork')[0] ?? makeResource('FogNetwork', 'fog', {});
  return [
    { ...network, spec: { ...network.spec, failoverGrace: `${graceMs / 1000}s` } },
    ...resources.filter((resource) => resource !== network),
  ];
}

export type ClientAt = (site: string) => S3Client;

/** Gives `task` an S3 client at each site, and closes them all when it ends. */
export async function withClients<T>(
  { info: { sites, accessKeyId, secretAccessKey } }: LocalFog,
  task: (at: ClientAt) => Promise<T>,
  options: Pick<ClientOptions, 'timeoutMs'> = {},
): Promise<T> {
  const clients = new Map<string, S3Client>();
  for (const [site, { s3 }] of Object.entries(sites))
    clients.set(site, new S3Client({ accessKeyId, secretAccessKey, endpoint: s3, ...options }));
  try {
    return await task((site) => clients.get(site) as S3Client);
  } finally {
    for (const client of clients.values()) client.close();
  }
}

export function isAtRest(fog: FogStatus): boolean {
  return (
    isReady(fog) &&
    fog.sites.every(({ status }) => status?.outboxDepth === 0 && !status.shortOfCopies && !status.reconciling)
  );
}

/** A fog with many sites for its cores may still be making its connections when it is handed over. */
export async function awaitRest(fog: LocalFog, signal: AbortSignal): Promise<void> {
  const status = await fog.until((now) => signal.aborted || isAtRest(now), REST_LIMIT_MS);
  signal.throwIfAborted();
  if (!isAtRest(status)) throw new UserError(`the fog did not settle: ${someOf(status.problems, 3)}`);
}

/** Resolves once every site knows the buckets. */
export async function awaitBuckets(fog: LocalFog, names: readonly string[]): Promise<void> {
  const areKnown = ({ sites }: FogStatus): boolean =>
    sites.every(({ status }) => names.every((name) => status?.buckets.some((known) => known.name === name)));
  if (!areKnown(await fog.until(areKnown, BUCKETS_LIMIT_MS))) {
    throw new UserError(`the buckets did not reach every site in ${BUCKETS_LIMIT_MS / 1000} s`);
  }
}

export async function awaitEmptyOutboxes(fog: LocalFog): Promise<void> {
  const areEmpty = ({ sites }: FogStatus): boolean => sites.every(({ status }) => status?.outboxDepth === 0);
  if (!areEmpty(await fog.until(areEmpty, DRAIN_LIMIT_MS))) {
    throw new UserError(`the sites' outboxes did not drain in ${DRAIN_LIMIT_MS / 1000} s`);
  }
}
