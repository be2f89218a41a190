// A site that runs alone, in a process of its own, as `fogtree site` starts it.
import { hash, randomBytes } from 'node:crypto';
import { join } from 'node:path';
import type { Child } from '../../emulator/process/children.ts';
import { startProgress } from '../../runtime/report/progress.ts';
import { type ClientOptions, S3Client } from '../../s3/client.ts';
import { readSecrets } from '../../site/alone.ts';
import { type SiteAddresses, siteClient } from '../../site/client.ts';
import { FOGTREE, type Stage } from './stage.ts';

const FILLERS = 128;
const FILLER_BYTES = 64;

export interface LoneSite {
  child: Child;
  addresses: SiteAddresses;
  s3: ClientOptions;
  token: string;
  /** From the start of the process until `/readyz` passed. */
  readyMs: number;
}

/** A site of the same name on the same stage has the same data. */
export async function startLoneSite(stage: Stage, name = 'site'): Promise<LoneSite> {
  const dataDir = join(stage.dir, name);
  const args = ['site', '--data-dir', dataDir, '--name', name, '--port', '0', '--json'];
  const addressesOf = (child: Child): SiteAddresses =>
    JSON.parse(/^\{"site".*/m.exec(child.output())?.[0] ?? '');
  const startMs = performance.now();
  const child = await stage.start(name, [process.execPath, FOGTREE, ...args], (child) =>
    siteClient({ url: addressesOf(child).api, token: '' }).ready(),
  );
  const readyMs = performance.now() - startMs;
  const { token, ...key } = await readSecrets(dataDir);
  const addresses = addressesOf(child);
  return { child, addresses, s3: { ...key, endpoint: addresses.s3 }, token, readyMs };
}

/** The keys of `fill`, which arrive in no order. */
export function fillerKey(index: number): string {
  return hash('md5', String(index)).slice(0, 16);
}

/** Writes the small objects numbered from 0 up to `count`, through S3. */
export async function fill({ signal }: Stage, site: LoneSite, bucket: string, count: number): Promise<void> {
  const client = new S3Client(site.s3);
  const progress = startProgress(`writing ${count} objects`, count);
  const body = randomBytes(FILLER_BYTES);
  let next = 0;
  async function write(): Promise<void> {
    for (; next < count; progress.advance()) {
      signal.throwIfAborted();
      await client.put(bucket, fillerKey(next++), body);
    }
  }
  try {
    await client.createBucket(bucket);
    await Promise.all(Array.from({ length: FILLERS }, write));
  } finally {
    progress.end();
    client.close();
  }
}
