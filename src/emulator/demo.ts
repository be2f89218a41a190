// The opening demonstration: one write, a read from far away, and a read that finds that reader's copy.
import { nearest } from '../resources/next-tree.ts';
import type { Plan } from '../resources/plan.ts';
import { S3Client } from '../s3/client.ts';
import { Routes } from '../topology/routes.ts';
import type { FogStatus } from './commands.ts';
import type { LocalFog } from './fog.ts';
import { siteIn } from './fog-file.ts';

const DEMO_BUCKET = 'fogtree-demo';

/** The example of Confais, Parrein and Lebre. */
const PAPER_CAST = ['paris', 'nice', 'toulouse'];
const OWN_KEYS = /^hello-\d+(\.warm-up)?\.txt$/;
const WARM_UPS = 8;
const SETTLE_MS = 10_000;

export interface Step {
  action: 'write' | 'read';
  site: string;
  /** For a read, the site whose copy answered, and the round trip to it. */
  source?: string | undefined;
  rttMs?: number | undefined;
  ms: number;
}

export interface Demo {
  bucket: string;
  key: string;
  steps: Step[];
}

/** The writer, then the readers: the two sites furthest apart, and then the first reader's nearest neighbour. */
function castOf(plan: Plan): string[] {
  const names = plan.sites.filter(({ state }) => state === 'active').map(({ name }) => name);
  if (PAPER_CAST.every((name) => names.includes(name))) return PAPER_CAST;
  const routes = new Routes(plan);
  const pairs = names.flatMap((writer) =>
    names.filter((name) => name !== writer).map((reader) => ({ writer, reader })),
  );
  // Two pairs with no route differ by NaN, which counts as a tie.
  const [far] = pairs.sort(
    (a, b) => routes.rttMs(b.writer, b.reader) - routes.rttMs(a.writer, a.reader) || 0,
  );
  if (!far) return [...names, ...names];
  const others = names.filter((name) => name !== far.writer && name !== far.reader);
  return [far.writer, far.reader, nearest(plan, far.reader, others) ?? far.reader];
}

export async function runDemo(fog: LocalFog): Promise<Demo> {
  const { info, plan } = fog;
  const routes = new Routes(plan);
  const cast = castOf(plan).map((site) => ({
    site,
    s3: new S3Client({ ...info, endpoint: siteIn(info, site).s3, timeoutMs: SETTLE_MS }),
  }));
  const [writer] = cast;
  if (!writer) throw new Error('no site is active');
  const body = `Hello from ${writer.site}.\n`;
  const isQuiet = ({ sites }: FogStatus): boolean =>
    sites.every(
      ({ status }) => status?.outboxDepth === 0 && status.buckets.some(({ name }) => name === DEMO_BUCKET),
    );

  async function play(keys: string[]): Promise<Step[]> {
    const steps: Step[] = [];
    for (const [turn, { site, s3 }] of cast.entries()) {
      const isWrite = turn === 0;
      for (const key of keys) {
        const startMs = performance.now();
        const reply = await (isWrite ? s3.put(DEMO_BUCKET, key, body) : s3.get(DEMO_BUCKET, key));
        const ms = performance.now() - startMs;
        if (!isWrite && reply.body.toString() !== body)
          throw new Error(`${site} read other bytes than were written`);
        const { source = site } = reply;
        steps.push(
          isWrite
            ? { action: 'write', site, ms }
            : { action: 'read', site, source, rttMs: routes.rttMs(site, source), ms },
        );
      }
      // The next reader can use this copy only once its records have climbed the tree.
      await fog.until(isQuiet, SETTLE_MS);
    }
    return steps;
  }

  try {
    await writer.s3.createBucket(DEMO_BUCKET);
    const stamp = Date.now();
    const key = `hello-${stamp}.txt`;
    // A process runs new code slowly, which would hide the network's share of the time.
    await play(Array.from({ length: WARM_UPS }, (_, round) => `hello-${stamp + round}.warm-up.txt`));
    const steps = await play([key]);
    const stale = (await writer.s3.list(DEMO_BUCKET, 'hello-')).filter(
      (name) => name !== key && OWN_KEYS.test(name),
    );
    await Promise.all(stale.map((name) => writer.s3.delete(DEMO_BUCKET, name)));
    await fog.until(isQuiet, SETTLE_MS);
    return { bucket: DEMO_BUCKET, key, steps };
  } finally {
    for (const { s3 } of cast) s3.close();
  }
}
