// Starts the relay on its own thread, and steers it from this one.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { KeyedLock } from '../../runtime/concurrency.ts';
import { systemCode, UserError } from '../../runtime/errors.ts';
import { packageFile } from '../../runtime/package.ts';
import type { Entrances, Layout } from './relay.ts';

export interface RunningRelay {
  configure(layout: Layout): Promise<Entrances>;
  stop(): Promise<void>;
}

/** `onFailure` hears if the relay dies, after which no site can reach another. */
export function startRelay(onFailure: (error: Error) => void): RunningRelay {
  const worker = new Worker(packageFile('dist/emulator/relay/thread.js'), { execArgv: [] });
  const lock = new KeyedLock();
  let failure: Error | undefined;
  worker.on('error', (error: Error) => {
    const isOutOfFiles = systemCode(error) === 'EMFILE';
    failure = isOutOfFiles
      ? new UserError('the relay needs more open files than `ulimit -Hn` allows')
      : error;
    onFailure(failure);
  });
  return {
    configure: (layout) =>
      lock.run('relay', async () => {
        if (failure) throw failure;
        worker.postMessage(layout);
        const [entrances] = await once(worker, 'message').catch(() => Promise.reject(failure));
        return entrances;
      }),
    stop: () => lock.run('relay', async () => void (await worker.terminate())),
  };
}
