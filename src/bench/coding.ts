// How fast stripes are encoded and decoded by the SIMD kernel, beside the plain one that it is checked against.
import { randomBytes } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import type { Code, Pieces } from '../coding/code.ts';
import { type Kernel, loadSimdKernel, plainKernel } from '../coding/kernel.ts';
import { ReedSolomon } from '../coding/reed-solomon.ts';
import { RrnsCode } from '../coding/rrns-code.ts';
import { MAX_RRNS_BYTES, STRIPE_BYTES } from '../coding/stripes.ts';
import { MAX_COPIES } from '../resources/kinds/placement.ts';
import { wholeNumber } from '../runtime/arguments.ts';
import { UserError } from '../runtime/errors.ts';
import { startProgress } from '../runtime/report/progress.ts';
import { median } from '../runtime/report/statistics.ts';
import { formatTable } from '../runtime/report/table.ts';
import type { Benchmark } from './benchmark.ts';

const LEAST_RATIO = 5;
/** Different stripes in turn, so that the data does not sit in the processor's nearest caches. */
const STRIPES = 16;
const ROUND_MS = 60;
const STEPS = ['encode', 'decode'] as const;

type Rates = Record<(typeof STEPS)[number], number>;

/** Megabytes of data for each second of processor time, which a busy machine disturbs less than the clock. */
function rateOf<Item>(items: Item[], itemBytes: number, work: (item: Item) => unknown): number {
  const [startMs, start] = [performance.now(), process.cpuUsage()];
  let done = 0;
  while (performance.now() - startMs < ROUND_MS) work(items[done++ % items.length] as Item);
  const { user, system } = process.cpuUsage(start);
  return (done * itemBytes) / (user + system);
}

/** Stripes, and the pieces left of each once it has lost as many of the data's own as it can bear. */
function samplesFor(code: Code, stripeBytes: number): { stripes: Buffer[]; survivors: Pieces[] } {
  const stripes = Array.from({ length: STRIPES }, () => randomBytes(stripeBytes));
  const survivors = stripes.map((stripe) => {
    const pieces = code
      .encode(stripe)
      .map((piece, place) => (place < code.of - code.need ? undefined : piece));
    if (!stripe.equals(code.decode(pieces, stripeBytes)))
      throw new Error('a stripe did not decode to itself');
    return pieces;
  });
  return { stripes, survivors };
}

/** Gives a function that times one round of whole stripes, each into new memory, as a site codes them. */
function stripeTimer(code: Code, stripeBytes: number): () => Rates {
  const { stripes, survivors } = samplesFor(code, stripeBytes);
  return () => ({
    encode: rateOf(stripes, stripeBytes, (stripe) => code.encode(stripe)),
    decode: rateOf(survivors, stripeBytes, (pieces) => code.decode(pieces, stripeBytes)),
  });
}

/** The same for the kernel alone: the calls that coding makes of it are noted, and made again. */
function kernelTimer(need: number, of: number, kernel: Kernel): () => Rates {
  const calls: Parameters<Kernel>[] = [];
  const noting: Kernel = (...call) => {
    calls.push(call);
    kernel(...call);
  };
  samplesFor(new ReedSolomon(need, of, noting), STRIPE_BYTES);
  const rateOfCalls = (step: number): number =>
    rateOf(
      calls.filter((_, index) => index % 2 === step),
      STRIPE_BYTES,
      (call) => kernel(...call),
    );
  return () => ({ encode: rateOfCalls(0), decode: rateOfCalls(1) });
}

export const benchmark: Benchmark<{ need: number; of: number; rounds: number }> = {
  example: 'fogtree bench coding --need 10 --of 14',
  hasPlot: true,
  configure: (command) =>
    command
      .option('--need <count>', 'fragments that it takes to decode', wholeNumber(1, MAX_COPIES - 1), 4)
      .option('--of <count>', 'fragments in all', wholeNumber(2, MAX_COPIES), 6)
      .option('--rounds <count>', 'timings of each, of which the median counts', wholeNumber(1, 1_000), 11),

  async run({ need, of, rounds }, { signal }) {
    if (need >= of) throw new UserError(`--need must be less than --of, which is ${of}`);
    const simdKernel = loadSimdKernel();
    if (!simdKernel)
      throw new UserError('Node has no WebAssembly SIMD on this machine, so sites use the plain kernel');
    const contenders = [
      { name: 'SIMD kernel', time: kernelTimer(need, of, simdKernel) },
      { name: 'plain kernel', time: kernelTimer(need, of, plainKernel) },
      { name: 'SIMD, whole stripes', time: stripeTimer(new ReedSolomon(need, of, simdKernel), STRIPE_BYTES) },
      {
        name: 'plain, whole stripes',
        time: stripeTimer(new ReedSolomon(need, of, plainKernel), STRIPE_BYTES),
      },
      { name: 'RRNS, whole values', time: stripeTimer(new RrnsCode(need, of), MAX_RRNS_BYTES) },
    ].map((contender) => ({ ...contender, samples: [] as Rates[] }));
    const progress = startProgress('rounds', rounds);
    try {
      for (let round = 0; round < rounds; round++) {
        for (const { time, samples } of contenders) samples.push(time());
        progress.advance();
        await setImmediate();
        signal.throwIfAborted();
      }
    } finally {
      progress.end();
    }
    const codes = contenders.map(({ name, samples }) => ({
      name,
      encode: median(samples.map(({ encode }) => encode)),
      decode: median(samples.map(({ decode }) => decode)),
    }));
    const [simd, plain] = codes as [Rates & { name: string }, Rates & { name: string }];
    return {
      data: { need, of, megabytesPerSecond: codes },
      text: formatTable(
        [`${need} of ${of}`, 'encode MB/s', 'decode MB/s'],
        codes.map(({ name, encode, decode }) => [name, Math.round(encode), Math.round(decode)]),
      ),
      targets: STEPS.map((step) => ({
        goal: `the SIMD kernel ${step}s at least ${LEAST_RATIO}× as fast as the plain one`,
        measured: `${(simd[step] / plain[step]).toFixed(1)}×`,
        met: simd[step] >= LEAST_RATIO * plain[step],
      })),
      plot: async () =>
        (await import('../runtime/report/plot.ts')).barChart({
          title: `Coding speed, ${need} of ${of}`,
          valueLabel: 'MB of data a second',
          groups: [...STEPS],
          series: codes.map((code) => ({
            name: code.name,
            values: STEPS.map((step) => Math.round(code[step])),
          })),
        }),
    };
  },
};
