// Silences one site of a running fog, and times the reads that it could have held up.
import { randomBytes } from 'node:crypto';
import type { FogStatus } from '../../emulator/commands.ts';
import type { LocalFog } from '../../emulator/fog.ts';
import { messageOf, UserError } from '../../runtime/errors.ts';
import { Routes } from '../../topology/routes.ts';
import { awaitBuckets, type ClientAt, isAtRest } from '../stage/fog.ts';

/** What the silent site is to the reader, or to the object. */
export const ROLES = ['nearest holder', 'home', 'parent', 'root'] as const;
/** Before any heartbeat has timed out, and once they all have. */
export const MOMENTS = ['unnoticed', 'noticed'] as const;

const OBJECT_BYTES = 4096;
const WAIT_LIMIT_MS = 120_000;

export interface TimedRead {
  silent: string;
  reader: string;
  role: (typeof ROLES)[number];
  moment: (typeof MOMENTS)[number];
  ms: number;
  failure?: string | undefined;
}

interface Case extends Pick<TimedRead, 'reader' | 'role'> {
  /** Where the object is written. */
  origin: string;
  /** The holder that can answer: the site furthest from the reader. It may be the origin. */
  far: string;
}

function casesFor({ plan }: LocalFog, silent: string): Case[] {
  const routes = new Routes(plan);
  const others = plan.sites.filter(({ name }) => name !== silent);
  return others.flatMap(({ name: reader, parent }) => {
    const distanceMs = (site: string): number => routes.rttMs(reader, site);
    const [far = ''] = others
      .map(({ name }) => name)
      .filter((name) => name !== reader)
      .sort((a, b) => distanceMs(b) - distanceMs(a));
    const applies = {
      'nearest holder': distanceMs(silent) <= distanceMs(far),
      home: true,
      parent: parent === silent,
      root: plan.root === silent,
    };
    return ROLES.filter((role) => applies[role]).map((role) => ({
      reader,
      role,
      origin: role === 'parent' || role === 'root' ? far : silent,
      far,
    }));
  });
}

export async function playSilence(
  fog: LocalFog,
  at: ClientAt,
  silent: string,
  signal: AbortSignal,
): Promise<TimedRead[]> {
  const suffix = Object.keys(fog.info.sites).indexOf(silent);
  const [global, homed] = ['silent-global', `silent-homed-${suffix}`];
  const objects = MOMENTS.flatMap((moment) =>
    casesFor(fog, silent).map((each, index) => ({
      ...each,
      moment,
      bucket: each.role === 'home' ? homed : global,
      key: `${silent}/${moment}/${index}`,
      body: randomBytes(OBJECT_BYTES),
    })),
  );

  async function waitFor(what: string, test: (status: FogStatus) => boolean): Promise<void> {
    const passes = (status: FogStatus): boolean => signal.aborted || test(status);
    if (!passes(await fog.until(passes, WAIT_LIMIT_MS))) throw new UserError(`gave up waiting for ${what}`);
    signal.throwIfAborted();
  }

  async function time({
    reader,
    role,
    moment,
    bucket,
    key,
    body,
  }: (typeof objects)[number]): Promise<TimedRead> {
    const startMs = performance.now();
    const failure = await at(reader)
      .get(bucket, key)
      .then((reply) => {
        if (reply.source === silent) throw new Error(`${silent} answered, and should be silent`);
        return reply.body.equals(body) ? undefined : 'wrong bytes';
      })
      .catch(messageOf);
    return { silent, reader, role, moment, ms: performance.now() - startMs, failure };
  }
  const readAll = (moment: TimedRead['moment']): Promise<TimedRead[]> =>
    Promise.all(objects.filter((object) => object.moment === moment).map(time));

  await waitFor('the sites to hear each other', isAtRest);
  await at(silent).createBucket(global);
  await at(silent).createBucket(homed, { home: silent });
  await awaitBuckets(fog, [global, homed]);
  await Promise.all(objects.map(({ origin, bucket, key, body }) => at(origin).put(bucket, key, body)));
  await waitFor('the writes to be announced', isAtRest);
  await Promise.all(objects.map(({ far, bucket, key }) => at(far).get(bucket, key)));
  await waitFor('the copies to be announced', isAtRest);

  // The relay goes on accepting connections to an isolated site, and passes nothing.
  await fog.fault({ type: 'isolate', site: silent });
  const unnoticed = await readAll('unnoticed');
  await waitFor(`heartbeats to miss ${silent}`, (fog) =>
    fog.sites.every(({ status }) =>
      status?.peers.every(({ name, reachable }) => name !== silent || !reachable),
    ),
  );
  const noticed = await readAll('noticed');
  await fog.fault({ type: 'heal' });
  return [...unnoticed, ...noticed];
}
