// Runs a range of seeds on several threads.
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { packageFile } from '../runtime/package.ts';
import type { TrialPlacement } from './random-placement.ts';
import type { Sabotage } from './sabotage.ts';
import { runTrial, type TrialResult } from './trial.ts';

export interface Campaign {
  firstSeed: number;
  seeds: number;
  threads: number;
  placement?: TrialPlacement | undefined;
  sabotage?: Sabotage | undefined;
}

type Share = Campaign & { thread: number };

/** Results come in no fixed order. */
export async function runTrials(campaign: Campaign, onResult: (result: TrialResult) => void): Promise<void> {
  const workers = Array.from({ length: Math.min(campaign.threads, campaign.seeds) }, (_, thread) => {
    const share: Share = { ...campaign, thread };
    const resourceLimits = { maxYoungGenerationSizeMb: 96 };
    return new Worker(packageFile('dist/sim/trials.js'), { workerData: { share }, resourceLimits }).on(
      'message',
      onResult,
    );
  });
  try {
    await Promise.all(
      workers.map(
        (worker) => new Promise((resolve, reject) => worker.on('exit', resolve).on('error', reject)),
      ),
    );
  } finally {
    await Promise.all(workers.map((worker) => worker.terminate()));
  }
}

if (!isMainThread && workerData?.share) {
  const { firstSeed, seeds, threads, thread, placement, sabotage } = workerData.share as Share;
  // Faults make thousands of errors, and a replay has the stacks.
  Error.stackTraceLimit = 0;
  for (let index = thread; index < seeds; index += threads) {
    parentPort?.postMessage(await runTrial(firstSeed + index, { placement, sabotage }));
  }
}
