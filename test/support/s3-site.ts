// One site in this process: the real S3 server and core, over a catalogue and a disk in memory.
import { once } from 'node:events';
import { S3 } from '@aws-sdk/client-s3';
import { expect, onTestFinished } from 'vitest';
import { startCore } from '../../src/objects/core.ts';
import { Switchboard } from '../../src/peer/switchboard.ts';
import { systemClock } from '../../src/runtime/clock.ts';
import { silentLog } from '../../src/runtime/log.ts';
import { S3Client, textsOf } from '../../src/s3/client.ts';
import { createS3Server } from '../../src/s3/server.ts';
import { MemoryCatalogue } from '../../src/store/memory-catalogue.ts';
import { MemoryDisk } from '../../src/store/memory-disk.ts';

export const SITE = 'paris';
export const BUCKET = 'photos';
export const MIB = 1024 * 1024;

export function credentialsOf(name: string) {
  return { accessKeyId: `${name}-id`, secretAccessKey: `${name}-secret` };
}

export function plannedKey(name: string, buckets = [], createBuckets = false) {
  return { name, credentials: [credentialsOf(name)], buckets, createBuckets };
}

export function plannedBucket(name: string, rules = {}) {
  const placement = { policy: 'local', copies: 1, acknowledge: 'disk' };
  return { name, placement, whenCutOff: 'refuse', expiry: [], ...rules };
}

/** The SDK for JavaScript as it comes, but for retries, which would hide a failure. */
export function sdkFor(endpoint: string, credentials, options = {}): S3 {
  const sdk = new S3({ endpoint, credentials, region: 'us-east-1', maxAttempts: 1, ...options });
  onTestFinished(() => sdk.destroy());
  return sdk;
}

/** A reply of our own client as `200`, or as `404 NoSuchKey`. */
export function outcomeOf({ status, body }): string {
  return [status, ...(status >= 400 ? textsOf(body.toString(), 'Code') : [])].join(' ');
}

/** The name of the error that a call of the SDK ends in, or `ok`. */
export function errorOf(call: Promise<unknown>): Promise<string> {
  return call.then(
    () => 'ok',
    (error) => error.name,
  );
}

/** The system's clock, but for a date that a test can move, which also runs every long timer that it passes. */
function movableClock() {
  let aheadMs = 0;
  const timers = new Set<{ dueMs: number; fire(): void }>();
  const monotonicMs = () => systemClock.monotonicMs() + aheadMs;
  return {
    wallMs: () => Date.now() + aheadMs,
    monotonicMs,
    after(delayMs: number, action: () => void) {
      const cancel = () => {
        cancelTimer();
        timers.delete(timer);
      };
      const fire = () => {
        cancel();
        action();
      };
      const timer = { dueMs: monotonicMs() + delayMs, fire };
      const cancelTimer = systemClock.after(delayMs, fire);
      timers.add(timer);
      return cancel;
    },
    advance(ms: number) {
      aheadMs += ms;
      for (const { dueMs, fire } of [...timers]) if (dueMs <= monotonicMs()) fire();
    },
  };
}

/** `BUCKET` exists, and belongs to the key `owner`. An error in the log fails the test. */
export async function startS3Site({ keys = [], buckets = [], ...serverOptions } = {}) {
  const errors = [];
  const events = [];
  const log = { ...silentLog, error: (fields, message) => errors.push({ message, ...fields }) };
  const [clock, disk, ignore] = [movableClock(), new MemoryDisk(), () => {}];
  const transport = { send: () => ignore, keepOpen: ignore };
  const world = {
    site: SITE,
    clock,
    log,
    disk,
    random: Math.random,
    catalogue: new MemoryCatalogue(),
    peers: new Switchboard({ site: SITE, clock, log, transport }),
    resolve: async () => undefined,
    observer: { lookup: ignore, transfer: ignore, eviction: ignore, damage: ignore },
  };
  const core = await startCore(world, {
    format: 1,
    epoch: 1,
    term: 1,
    root: SITE,
    standby: null,
    lookup: { mode: 'forwarded', dhtCopies: 3 },
    routing: 'shortest',
    links: [],
    sites: [{ name: SITE, parent: null, state: 'active', cacheBytes: 0, peer: '', dns: '' }],
    buckets,
    keys: [plannedKey('owner', [{ name: '*', access: 'read-write' }], true), ...keys],
  });
  const server = createS3Server({
    site: SITE,
    buckets: core.buckets,
    objects: core.objects,
    uploads: core.uploads,
    keys: () => core.plan().keys,
    // Clients sign with the real date, wherever a test has moved the core's.
    clock: systemClock,
    log,
    domains: ['s3.test'],
    onRequest: (event) => events.push(event),
    ...serverOptions,
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  const endpoint = `${serverOptions.tls ? 'https' : 'http'}://127.0.0.1:${port}`;
  onTestFinished(async () => {
    server.close().closeAllConnections();
    await core.stop();
    expect(errors).toEqual([]);
  });

  const as = (name: string) => new S3Client({ endpoint, ...credentialsOf(name) });
  await core.buckets.create(BUCKET, { owner: 'owner' });
  const client = as('owner');
  return {
    ...{ core, clock, disk, errors, events, port, endpoint, client, as },
    sdk: sdkFor(endpoint, credentialsOf('owner')),
    /** Sends one request about `BUCKET`. */
    outcome: async (method: string, call = {}) =>
      outcomeOf(await client.send({ method, bucket: BUCKET, ...call })),
  };
}
