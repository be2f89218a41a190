// A local copy of one kind's objects, kept current by one watch at a time.
// Whatever goes wrong with the watch, the answer is to list again, which also shows what was deleted meanwhile.
import { sleep, systemClock } from '../../runtime/clock.ts';
import { messageOf } from '../../runtime/errors.ts';
import type { Log } from '../../runtime/log.ts';
import type { Api } from './api.ts';
import { type Backoff, backoffMs } from './backoff.ts';
import { isNewer, type Kind, type KubeObject } from './objects.ts';

export interface MirrorTiming {
  /** The server is asked to end each watch after this long. */
  watchSeconds: number;
  /** A watch that stays silent for this long is dead. */
  silenceMs: number;
  /** A watch that looks healthy can still be stale, behind a proxy or a lagging server. */
  relistMs: number;
  backoff: Backoff;
}

const TIMING: MirrorTiming = {
  watchSeconds: 30,
  silenceMs: 40_000,
  relistMs: 600_000,
  backoff: { firstMs: 250, longestMs: 8000 },
};

export interface MirrorOptions<T extends KubeObject> {
  api: Pick<Api, 'list' | 'watch'>;
  kind: Kind<T>;
  labelSelector?: string;
  /** Called with an object that was added, changed or deleted. */
  onChange(object: T, before: T | undefined): void;
  log: Log;
  signal: AbortSignal;
  timing?: MirrorTiming;
}

export interface Mirror<T extends KubeObject> {
  readonly kind: Kind<T>;
  /** Resolves after the first listing. */
  readonly synced: Promise<void>;
  get(name: string): T | undefined;
  /** In order of name. */
  all(): T[];
  /** Takes in the answer to a write, so that the next reader does not wait for the watch to bring it. */
  wrote(object: T | undefined): void;
}

export function startMirror<T extends KubeObject>(options: MirrorOptions<T>): Mirror<T> {
  const { api, kind, labelSelector, onChange, log, signal, timing = TIMING } = options;
  const objects = new Map<string, T>();
  /** The version up to which listings and watches have told of every change. */
  let reached = '';
  let markSynced = (): void => {};
  const synced = new Promise<void>((resolve) => {
    markSynced = resolve;
  });

  function store(object: T): void {
    const before = objects.get(object.metadata.name);
    delete object.metadata.managedFields;
    objects.set(object.metadata.name, object);
    if (before?.metadata.resourceVersion !== object.metadata.resourceVersion) onChange(object, before);
  }

  function drop(object: T): void {
    if (objects.delete(object.metadata.name)) onChange(object, undefined);
  }

  async function relist(): Promise<string> {
    const { items, resourceVersion } = await api.list(kind, labelSelector);
    const listed = new Set(items.map(({ metadata }) => metadata.name));
    for (const [name, object] of objects) if (!listed.has(name)) drop(object);
    // Even an older version is taken: the cluster may have been restored from a backup.
    for (const object of items) store(object);
    reached = resourceVersion;
    markSynced();
    return resourceVersion;
  }

  /** Follows one watch to its end, and returns the version from which the next one starts. */
  async function follow(from: string): Promise<string> {
    const watch = new AbortController();
    const stop = (): void => watch.abort();
    const silence = setTimeout(stop, timing.silenceMs);
    signal.addEventListener('abort', stop);
    let resourceVersion = from;
    try {
      signal.throwIfAborted();
      const request = {
        resourceVersion,
        labelSelector,
        timeoutSeconds: timing.watchSeconds,
        signal: watch.signal,
      };
      for await (const { type, object } of api.watch(kind, request)) {
        silence.refresh();
        resourceVersion = object.metadata.resourceVersion ?? resourceVersion;
        reached = resourceVersion;
        const known = objects.get(object.metadata.name);
        // What we wrote may be ahead of the watch, and may be the successor of an object whose deletion is told now.
        if (type === 'DELETED' && known?.metadata.uid === object.metadata.uid) drop(object);
        else if (type !== 'DELETED' && type !== 'BOOKMARK' && (!known || isNewer(object, known)))
          store(object);
      }
      return resourceVersion;
    } catch (error) {
      throw watch.signal.aborted ? new Error('the watch went silent') : error;
    } finally {
      clearTimeout(silence);
      signal.removeEventListener('abort', stop);
      stop();
    }
  }

  async function run(): Promise<void> {
    let failures = 0;
    while (!signal.aborted) {
      try {
        let resourceVersion = await relist();
        for (const listedAtMs = performance.now(); performance.now() - listedAtMs < timing.relistMs; ) {
          const startedAtMs = performance.now();
          resourceVersion = await follow(resourceVersion);
          // Otherwise a server that closes every watch at once would be asked in a tight loop.
          if (performance.now() - startedAtMs < (1000 * timing.watchSeconds) / 10)
            throw new Error('the watch ended early');
          failures = 0;
        }
      } catch (error) {
        if (signal.aborted) return;
        log.warn({ kind: kind.kind, error: messageOf(error) }, 'watch failed; listing again');
        await sleep(systemClock, backoffMs(timing.backoff, ++failures), signal).catch(() => {});
      }
    }
  }

  void run();
  return {
    kind,
    synced,
    get: (name) => objects.get(name),
    all: () => [...objects.values()].sort((a, b) => (a.metadata.name < b.metadata.name ? -1 : 1)),
    wrote(object) {
      // Once the watch has passed this version, it may also have told of the object's deletion.
      if (!object || !isNewer(object, { metadata: { name: '', resourceVersion: reached } })) return;
      const known = objects.get(object.metadata.name);
      if (!known || isNewer(object, known)) store(object);
    },
  };
}
