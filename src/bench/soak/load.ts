// The two loads of the soak: a steady mix of everything, and more large uploads than a site will take.
import { randomBytes } from 'node:crypto';
import { sleep, systemClock } from '../../runtime/clock.ts';
import { messageOf, systemCode } from '../../runtime/errors.ts';
import { pick, type Random, randomBelow } from '../../runtime/random.ts';
import type { Call, S3Client } from '../../s3/client.ts';

export const BUCKETS = ['global', 'homed', 'copies'];
/** Few enough that every key has been written early in the run, so the data stops growing. */
const KEYS = 300;
const NOISE = randomBytes(2 * 1024 * 1024);
const SIZES_BYTES = [...Array<number>(16).fill(4096), 100, 40_000, 300_000, NOISE.length];
const CALLERS_PER_SITE = 4;

/** How many calls ended each way: a status, with S3's code if it is an error, or `dropped` and why. */
export type Outcomes = Record<string, number>;

async function tally(outcomes: Outcomes, client: S3Client, call: Call): Promise<string> {
  const outcome = await client.send(call).then(
    ({ status, body }) =>
      status < 500 ? String(status) : (/<Code>(\w+)/.exec(body.toString())?.[1] ?? String(status)),
    (error) => `dropped (${systemCode(error) ?? messageOf(error)})`,
  );
  outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
  return outcome;
}

function anyCall(random: Random): Call {
  const object = { bucket: pick(random, BUCKETS), key: `key/${randomBelow(random, KEYS)}` };
  const draw = random();
  if (draw < 0.25) return { method: 'PUT', ...object, body: NOISE.subarray(0, pick(random, SIZES_BYTES)) };
  if (draw < 0.3) return { method: 'DELETE', ...object };
  if (draw < 0.33)
    return { method: 'GET', bucket: object.bucket, query: { 'list-type': '2', 'max-keys': '100' } };
  if (draw < 0.4) return { method: 'GET', ...object, headers: { range: 'bytes=-50' } };
  return { method: draw < 0.45 ? 'HEAD' : 'GET', ...object };
}

/** Until `done` aborts, makes up to `rate` calls a second at each site. */
export async function mixedLoad(
  clients: S3Client[],
  { rate, random }: { rate: number; random: Random },
  done: AbortSignal,
): Promise<Outcomes> {
  const outcomes: Outcomes = {};
  async function call(client: S3Client): Promise<void> {
    while (!done.aborted)
      await Promise.all([
        tally(outcomes, client, anyCall(random)),
        sleep(systemClock, (1000 * CALLERS_PER_SITE) / rate),
      ]);
  }
  await Promise.all(
    clients.flatMap((client) => Array.from({ length: CALLERS_PER_SITE }, () => call(client))),
  );
  return outcomes;
}

/**
 * All callers connect at once, with an upload each. A site takes up connections one by one, which may spare it
 * any overload. So they then start together again, and each uploads whenever it is answered, for `lastsMs`.
 */
export async function overload(
  client: S3Client,
  { callers, lastsMs }: { callers: number; lastsMs: number },
  signal: AbortSignal,
): Promise<Outcomes> {
  const outcomes: Outcomes = {};
  const body = { chunks: [NOISE], sizeBytes: NOISE.length };
  async function wave(ms: number): Promise<void> {
    const endMs = performance.now() + ms;
    async function upload(_: unknown, caller: number): Promise<void> {
      const call: Call = { method: 'PUT', bucket: 'global', key: `flood/${caller % KEYS}`, body };
      do await tally(outcomes, client, call);
      while (performance.now() < endMs && !signal.aborted);
    }
    if (!signal.aborted) await Promise.all(Array.from({ length: callers }, upload));
  }
  await wave(0);
  await wave(lastsMs);
  return outcomes;
}
