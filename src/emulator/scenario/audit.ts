// After a run, on a mended fog: do the sites agree on what was overwritten, and has no acknowledged write been lost?
import { ofKind } from '../../resources/resource.ts';
import { sleep, systemClock } from '../../runtime/clock.ts';
import { eachLimited } from '../../runtime/concurrency.ts';
import type { Clients } from './clients.ts';
import type { Scenario } from './load.ts';
import type { Request } from './requests.ts';

const MOST_OBJECTS = 200;
const AT_ONCE = 8;
/** What promise 3 allows once the outboxes have drained. */
const AGREEMENT_MS = 2000;

export interface Audit {
  objects: number;
  /** One line for each object that is wrong. */
  findings: string[];
}

type Audited = Pick<Scenario, 'resources' | 'workloads'>;

export async function audit(
  { resources, workloads }: Audited,
  requests: readonly Request[],
  clients: Pick<Clients, 'send' | 'writes'>,
  signal: AbortSignal,
): Promise<Audit> {
  const specOf = (bucket: string) =>
    ofKind(resources, 'FogBucket').find(({ metadata }) => metadata.name === bucket)?.spec;
  const readersOf = (bucket: string): string[] => {
    const users = workloads.flatMap((one) =>
      one.bucket.name === bucket ? [one.bucket.writtenAt, ...one.sites] : [],
    );
    return [...new Set(users)].filter((site) => specOf(bucket)?.allowedSites?.includes(site) ?? true);
  };
  const writes = requests.filter(
    ({ operation, bucket }) => operation === 'write' && !specOf(bucket)?.expiry.length,
  );
  const written = [...new Map(writes.map((write) => [`${write.bucket}/${write.key}`, write])).values()];
  const stride = Math.ceil(written.length / MOST_OBJECTS);
  const objects = written.filter((_, index) => index % stride === 0);

  async function examine({ bucket, key }: Request): Promise<string | undefined> {
    signal.throwIfAborted();
    const answers = await Promise.all(
      readersOf(bucket).map(async (site) => ({
        site,
        ...(await clients.send({ operation: 'read', site, bucket, key })),
      })),
    );
    const failed = answers.find(({ error }) => error);
    if (failed) return `${bucket}/${key} at ${failed.site}: ${failed.error}`;
    const [first] = answers;
    const differing = answers.find(({ saw }) => saw !== first?.saw);
    if (differing) return `${bucket}/${key} differs between ${first?.site} and ${differing.site}`;
    const isLost = first?.saw && clients.writes.isOvertaken(first.saw);
    return isLost ? `${bucket}/${key} has lost an acknowledged write` : undefined;
  }

  await sleep(systemClock, AGREEMENT_MS, signal);
  const findings: string[] = [];
  await eachLimited(objects, AT_ONCE, async (object) => {
    const finding = await examine(object);
    if (finding) findings.push(finding);
  });
  return { objects: objects.length, findings: findings.sort() };
}
