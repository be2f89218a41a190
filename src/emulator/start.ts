// Brings a local fog up, and takes it down again. `fogtree up` and the benchmarks both start here.
import { setMaxListeners } from 'node:events';
import { mkdir, rm } from 'node:fs/promises';
import { createServer } from 'node:http';
import { join, resolve } from 'node:path';
import { consoleRoutes } from '../console/server.ts';
import { formatAddress } from '../peer/address.ts';
import { listen } from '../peer/listen.ts';
import type { LookupMode } from '../resources/plan.ts';
import { idOf, ofKind, type Resource } from '../resources/resource.ts';
import { sleep, systemClock } from '../runtime/clock.ts';
import { lockDirectory } from '../runtime/directory-lock.ts';
import { messageOf, UserError } from '../runtime/errors.ts';
import { counted, someOf } from '../topology/wording.ts';
import type { BackendName } from './backend.ts';
import { startBackend } from './backends.ts';
import { consoleOf } from './console.ts';
import { controlApi } from './control-server.ts';
import type { DockerOptions } from './docker/options.ts';
import { LocalFog } from './fog.ts';
import { FOG_FILE } from './fog-file.ts';
import { isReady } from './health.ts';
import { recall } from './memory.ts';
import { LOOPBACK } from './relay/route.ts';
import { applying, following, OWN_KEY, siteNamesOf, type Wishes } from './wishes.ts';

const STEP_MS = 500;
const READY_MS = 60_000;

export interface FogOptions extends DockerOptions {
  dir: string;
  /** Default: `process`. */
  backend?: BackendName | undefined;
  /** Whether the data that is outside `dir` goes when the fog stops. */
  isScratch?: boolean | undefined;
  /** A whole fog, as `loadFog` gives it. */
  resources: Resource[];
  /** The first port. 0 picks free ones. */
  port: number;
  lookup?: LookupMode | undefined;
  /** Whether a site that does not say has a sensor gateway. Default: no. */
  gateways?: boolean | undefined;
  /** Gives up the start, and leaves nothing running. */
  signal?: AbortSignal | undefined;
  /** Hears progress and warnings. */
  note?: ((message: string) => void) | undefined;
}

export interface StartedFog {
  fog: LocalFog;
  /** Aborts once the fog has been stopped or, with the cause, when it can no longer run. */
  ended: AbortSignal;
  /** Stops every process and keeps the data. */
  stop(): Promise<void>;
}

/** Resolves when every site is ready. `fog.json` is written only once `fog.publish()` is called. */
export async function startFog({
  resources,
  port,
  lookup,
  signal,
  note = () => {},
  backend: backendName = 'process',
  isScratch = false,
  ...options
}: FogOptions): Promise<StartedFog> {
  const dir = resolve(options.dir);
  const life = new AbortController();
  setMaxListeners(0, life.signal);
  const undo: (() => Promise<unknown> | undefined)[] = [];
  let stopping: Promise<void> | undefined;
  const stop = (): Promise<void> => {
    life.abort(new UserError('the fog is stopping'));
    stopping ??= undoAll(undo);
    return stopping;
  };
  const abandon = (): void => life.abort(signal?.reason);
  signal?.throwIfAborted();
  signal?.addEventListener('abort', abandon);

  try {
    await mkdir(dir, { recursive: true, mode: 0o700 });
    undo.push(await lockDirectory(dir, 'the directory'));
    const removeFogFile = (): Promise<void> => rm(join(dir, FOG_FILE), { force: true });
    await removeFogFile();
    const memory = await recall(dir, resources, backendName);
    const events = {
      note,
      exited: (site: string, how: string) =>
        note(`${site}: ${how}. \`fogtree fault start ${site}\` starts it again`),
      failed: (error: Error) => life.abort(error),
    };
    const backend = await startBackend(backendName, {
      ...options,
      dir,
      home: memory.home,
      basePort: port,
      events,
      siteNames: siteNamesOf([...resources, ...memory.state.wishes.resources]),
      isScratch,
      signal: life.signal,
    });
    undo.push(backend.close);

    const server = createServer();
    const address = await listen(server, { host: LOOPBACK, port }, 'commands').catch((error) => {
      throw new UserError(`${messageOf(error)}; free it, or choose others with --port`);
    });
    const fog = new LocalFog({
      dir,
      memory,
      backend,
      note,
      gateways: options.gateways,
      signal: life.signal,
      control: `http://${formatAddress(address)}`,
    });
    server.on('request', controlApi(fog, memory.state.token, consoleRoutes(consoleOf(fog, memory))));
    undo.push(async () => {
      server.close().closeAllConnections();
      await removeFogFile();
      // Closing the backend ends a step that is waiting for a site to start.
      await Promise.all([backend.close(), fog.idle()]);
      // That step may have written the file again.
      await removeFogFile();
    });

    fog.steering.lookup = lookup;
    await fog.step(async () => {
      const wishes = following(memory.state.wishes, memory.state.file, resources);
      await fog.adopt(wishes).catch((error) => {
        if (!memory.state.planned) throw error;
        throw new UserError(
          `cannot resume the fog in ${memory.home}: ${messageOf(error)}. Another --dir starts afresh`,
        );
      });
      for (const line of remarksOn(wishes, resources)) note(line);
      memory.state.file = resources;
      const place = backendName === 'docker' ? `volumes, and their logs in ${memory.home}` : memory.home;
      note(
        `starting ${counted(ofKind(wishes.resources, 'FogSite').length, 'site')}, with their data in ${place}`,
      );
    });
    void keepSteering(fog, life.signal, note);
    const status = await fog.until(isReady, READY_MS);
    if (!isReady(status)) note(`not every site is ready: ${someOf(status.problems, 3)}`);
    life.signal.throwIfAborted();
    return { fog, ended: life.signal, stop };
  } catch (error) {
    const cause = life.signal.aborted ? life.signal.reason : explained(error, dir);
    await stop();
    throw cause;
  } finally {
    signal?.removeEventListener('abort', abandon);
  }
}

/** A failure, such as a full disk, is reported once. The sites go on with the plan that they have. */
async function keepSteering(
  fog: LocalFog,
  signal: AbortSignal,
  note: (message: string) => void,
): Promise<void> {
  let lastFailure: string | undefined;
  while (!signal.aborted) {
    const failure = await sleep(systemClock, STEP_MS, signal)
      .then(() => fog.step(() => undefined))
      .catch(messageOf);
    if (failure && failure !== lastFailure && !signal.aborted) note(failure);
    lastFailure = failure;
  }
}

/** Where the fog will differ from what its file says. */
function remarksOn(wishes: Wishes, file: Resource[]): string[] {
  const fromFile = new Set([...file, OWN_KEY].map(idOf));
  const changed = applying(wishes, file).changes.filter(({ outcome }) => outcome !== 'unchanged');
  const added = wishes.resources.filter(
    (resource) => resource.kind !== 'FogNetwork' && !fromFile.has(idOf(resource)),
  );
  const differing = [...changed.map(({ kind, name }) => `${kind}/${name}`), ...added.map(idOf)];
  const remote = ofKind(wishes.resources, 'FogSite').filter(({ spec }) => spec.external || spec.redis);
  return [
    ...(differing.length > 0
      ? [`as the last run left them, these differ from the topology: ${someOf(differing)}`]
      : []),
    ...remote.map(
      ({ metadata, spec }) =>
        `${metadata.name}: a local process stands in for its ${spec.external ? 'external address' : 'Redis'}`,
    ),
  ];
}

/** A refusal by the file system is the user's to mend. */
function explained(error: unknown, dir: string): unknown {
  const isSystem = error instanceof Error && 'syscall' in error;
  return isSystem
    ? new UserError(`cannot use the directory ${dir}: ${error.message}`, { cause: error })
    : error;
}

async function undoAll(undo: (() => Promise<unknown> | undefined)[]): Promise<void> {
  const last = undo.pop();
  if (!last) return;
  try {
    await last();
  } finally {
    await undoAll(undo);
  }
}
