// After the faults: waits for the fog to recover, reads everything at every site, and checks each disk.
import { execFile } from 'node:child_process';
import { dirname, join } from 'node:path';
import type { LocalFog } from '../../emulator/fog.ts';
import { sleep, systemClock } from '../../runtime/clock.ts';
import { eachLimited } from '../../runtime/concurrency.ts';
import { startProgress } from '../../runtime/report/progress.ts';
import { isAtRest } from '../stage/fog.ts';
import { FOGTREE } from '../stage/stage.ts';
import type { Clients } from './clients.ts';

const RECOVERY_LIMIT_MS = 180_000;
/** Once links are up and outboxes have drained, sites are promised to agree within this. */
const AGREE_MS = 2_000;
const READS_AT_ONCE = 16;
const CHECKS_AT_ONCE = 2;

/** Gives what is still wrong, in the words of `fogtree status`. */
export async function awaitRecovery(fog: LocalFog): Promise<string[]> {
  const status = await fog.until(isAtRest, RECOVERY_LIMIT_MS);
  const outboxes = status.sites.flatMap(({ name, status }) =>
    status?.outboxDepth ? [`${name} has ${status.outboxDepth} in its outbox`] : [],
  );
  return [...status.problems, ...outboxes];
}

/** Every site lists every bucket, and reads every key that a client tried to write. */
export async function readEverything(fog: LocalFog, clients: Clients, signal: AbortSignal): Promise<number> {
  await sleep(systemClock, AGREE_MS, signal);
  clients.disconnect();
  clients.atRest = true;
  const sites = fog.plan.sites.map(({ name }) => name);
  const written = new Map(
    clients.history.flatMap((call) => (call.kind === 'write' ? [[`${call.bucket}/${call.key}`, call]] : [])),
  );
  const calls = [
    ...[...new Set([...written.values()].map(({ bucket }) => bucket))].flatMap((bucket) =>
      sites.map((site) => () => clients.list({ site, bucket })),
    ),
    ...[...written.values()].flatMap(({ bucket, key }) =>
      sites.map((site) => () => clients.get({ site, bucket, key })),
    ),
  ];
  const progress = startProgress('audit', calls.length);
  await eachLimited<() => Promise<unknown>>(calls, READS_AT_ONCE, async (call) => {
    signal.throwIfAborted();
    await call();
    progress.advance();
  }).finally(progress.end);
  return written.size;
}

/** Runs `fogtree check` at each site, and gives what it printed at those that fail. */
export async function checkDisks(fog: LocalFog, signal: AbortSignal): Promise<string[]> {
  const failures: string[] = [];
  await eachLimited(Object.entries(fog.info.sites), CHECKS_AT_ONCE, ([name, { dir }]) => {
    const args = [FOGTREE, 'check', '--config', join(dirname(dir), 'node-0.json')];
    return new Promise<void>((resolve) =>
      execFile(process.execPath, args, { signal }, (error, stdout, stderr) => {
        if (error) failures.push(`${name}: ${(stdout + stderr).trim() || error.message}`);
        resolve();
      }),
    );
  });
  signal.throwIfAborted();
  return failures;
}
