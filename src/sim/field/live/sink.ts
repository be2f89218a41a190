// Makes a gateway the sink of its site's emulated field, and follows edits of that field. A large field takes
// seconds for a round, so it runs in a thread, where it cannot hold up real devices.
import { once } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import { Worker } from 'node:worker_threads';
import { secondsOf } from '../../../resources/kinds/fields.ts';
import type { PlannedField } from '../../../resources/kinds/sensor-field.ts';
import { sleep, systemClock } from '../../../runtime/clock.ts';
import { messageOf } from '../../../runtime/errors.ts';
import type { Log } from '../../../runtime/log.ts';
import { packageFile } from '../../../runtime/package.ts';
import { Workers } from '../../../runtime/workers.ts';
import type { Gateway } from '../../../site/gateway/gateway.ts';
import type { Round } from '../feed.ts';

const CHECK_MS = 500;
const HEAP_MB = 128;

type Sink = Pick<Gateway, 'field' | 'accept' | 'countRound'>;

export function startSink(gateway: Sink, log: Log): { stop(): Promise<void> } {
  const workers = new Workers(systemClock, log);
  let spec: PlannedField | undefined;
  let edited = new AbortController();
  workers.start('field', async () => {
    const wanted = gateway.field();
    if (isDeepStrictEqual(wanted, spec)) return CHECK_MS;
    edited.abort();
    [spec, edited] = [wanted, new AbortController()];
    const { signal } = edited;
    if (wanted) workers.spawn('field', () => play(wanted, gateway, log, signal));
    return CHECK_MS;
  });
  return {
    stop() {
      const stopped = workers.stop();
      edited.abort();
      return stopped;
    },
  };
}

/** The latest round is played at once. One that falls due while another is under way is skipped. */
async function play(spec: PlannedField, gateway: Sink, log: Log, signal: AbortSignal): Promise<void> {
  const everyMs = 1000 * secondsOf(spec.every);
  let thread: Worker | undefined;
  let failure: string | undefined;

  async function collect(timeMs: number): Promise<void> {
    thread ??= new Worker(packageFile('dist/sim/field/live/thread.js'), {
      workerData: spec,
      resourceLimits: { maxOldGenerationSizeMb: HEAP_MB, maxYoungGenerationSizeMb: 4 },
    }).on('error', () => {
      thread = undefined;
    });
    thread.postMessage(timeMs);
    const [{ readings, sensed, traffic }] = (await once(thread, 'message', { signal })) as [Round];
    gateway.countRound({ collected: readings.length, lost: sensed - readings.length }, traffic);
    const timed = readings.map((reading) => ({ ...reading, timeUs: 1000 * timeMs }));
    if (timed.length > 0) await gateway.accept(timed, spec.stream);
  }

  log.info({ scheme: spec.scheme, stream: spec.stream }, 'collecting from an emulated field');
  for (let playedMs: number | undefined; !signal.aborted; ) {
    const dueMs = Date.now() - (Date.now() % everyMs);
    if (dueMs !== playedMs) {
      playedMs = dueMs;
      const before = failure;
      failure = await collect(dueMs).then(() => undefined, messageOf);
      if (failure && failure !== before && !signal.aborted)
        log.warn({ error: failure }, 'a round of the field is lost');
    }
    // In short naps, since the clock may be set and a timer holds at most 24 days.
    await sleep(systemClock, Math.min(60_000, everyMs - (Date.now() % everyMs)), signal).catch(() => {});
  }
  await thread?.terminate();
}
