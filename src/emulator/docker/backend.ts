// The Docker backend: each site is a few containers and a volume, and its shaper delays what it sends.
import { setMaxListeners } from 'node:events';
import { join } from 'node:path';
import { peersBySite, type ShaperReport } from '../../operator/emulation/order.ts';
import { usesRedis } from '../../resources/kinds/site.ts';
import type { Path } from '../../resources/paths.ts';
import { eachLimited, KeyedLock } from '../../runtime/concurrency.ts';
import { UserError } from '../../runtime/errors.ts';
import { counted, quoted } from '../../topology/wording.ts';
import type { Backend, BackendOptions, Launch } from '../backend.ts';
import { requireRoom, setAside } from '../housekeeping.ts';
import { DockerSite, type DockerSiteOptions } from './docker-site.ts';
import { connectToEngine, type Engine, refusal, removeVolumes, wordsOf } from './engine.ts';
import { buildIfAbsent, pullIfAbsent } from './images.ts';
import { markInUse, removeContainers } from './leftovers.ts';
import { DEFAULT_REDIS_IMAGE, type DockerOptions, EVERY_SITE } from './options.ts';
import { volumeNameIn } from './volume.ts';

const ORDERS_AT_ONCE = 8;
const RETRY_MS = 1000;

export async function startDockerBackend(options: BackendOptions & DockerOptions): Promise<Backend> {
  const {
    dir,
    home,
    basePort,
    events,
    signal,
    image,
    buildArg = {},
    redisImage = DEFAULT_REDIS_IMAGE,
  } = options;
  const { note } = events;
  const engine = await connectToEngine(dir);
  checkLimits(options, engine);
  const { docker, labels, owner } = engine;
  const left = await removeContainers(engine, dir);
  if (left > 0) note(`removed ${counted(left, 'container')} that an earlier run left`);
  const work = { docker, note, signal };
  const images = {
    fogtree: await (image ? pullIfAbsent(work, image) : buildIfAbsent(work, buildArg)),
    redis: redisImage,
  };
  const network = `fogtree-${owner}`;
  await markInUse(dir);
  await docker.createNetwork({ Name: network, Labels: labels }).catch(refusal('make a network'));

  const life = new AbortController();
  setMaxListeners(0, life.signal);
  const lock = new KeyedLock();
  const sites = new Map<string, DockerSite>();
  let paths: Path[] = [];
  let report: ShaperReport | undefined;
  let closing: Promise<void> | undefined;

  async function tell(userSpace: boolean): Promise<void> {
    const peers = peersBySite(paths, (name) => sites.get(name)?.place);
    await eachLimited([...sites], ORDERS_AT_ONCE, async ([name, site]) => {
      const answer = await site.obey({ userSpace, peers: peers.get(name) ?? [] });
      if (!answer || report?.noNetem) return;
      report = answer;
      if (answer.noNetem) note(`warning: ${answer.noNetem}, so links are emulated in user space`);
    });
    // Once one shaper cannot use netem, none may.
    if (report?.noNetem && !userSpace) await tell(true);
  }

  /** Tells every shaper what it does not know yet. */
  const steer = (): Promise<void> =>
    lock.run('shapers', async () => (life.signal.aborted ? undefined : tell(!!report?.noNetem)));

  const keepTrying = (): void => void steer().catch(() => setTimeout(keepTrying, RETRY_MS).unref());

  function siteNamed(name: string): DockerSite {
    const onExit = (how: string): void => {
      if (life.signal.aborted) return;
      keepTrying();
      docker.ping().then(
        () => events.exited(name, how),
        (error) => events.failed(new UserError(`the Docker engine has gone: ${wordsOf(error)}`)),
      );
    };
    const shared = { basePort, engine, network, images, signal: life.signal, onExit };
    const own = { name, dir: join(home, 'sites', name), limits: limitsOf(name, options) };
    const site = sites.get(name) ?? new DockerSite({ ...shared, ...own });
    sites.set(name, site);
    return site;
  }

  async function start(launch: Launch): Promise<void> {
    const site = siteNamed(launch.site.metadata.name);
    await site.connect(launch);
    await steer();
    await site.start(launch).finally(steer);
  }

  async function close(): Promise<void> {
    life.abort(new UserError('the fog is stopping'));
    // Each waits its turn behind a start, which has been cut short. The sweep reports what could not be stopped.
    await Promise.allSettled(
      [...sites].map(([name, site]) => lock.run(`site/${name}`, () => site.dismantle())),
    );
    await removeContainers(engine, dir);
    if (options.isScratch) await removeVolumes(engine).catch(refusal('remove the volumes'));
  }

  return {
    async check(wanted) {
      requireRoom(wanted, engine.info.MemTotal, 'the Docker engine', wanted.length);
      if (wanted.some(({ spec }) => usesRedis(spec))) await pullIfAbsent(work, redisImage);
    },
    shape(next) {
      paths = next;
      return steer();
    },
    // A site learns a peer's address from its shaper, once the path is shaped. So nothing is ever sent unshaped.
    addressOf: () => ({ peer: '', dns: '' }),
    start: (launch) => lock.run(`site/${launch.site.metadata.name}`, () => start(launch)),
    async kill(name, node) {
      await sites.get(name)?.stop('SIGKILL', node);
      await steer();
    },
    async remove(name) {
      await sites.get(name)?.dismantle();
      sites.delete(name);
      const attic = await setAside(home, name);
      const volume = attic && (await volumeNameIn(attic));
      if (volume) note(`${name} has left the fog; its data is kept in the volume ${volume}`);
    },
    nodesOf: (name) => sites.get(name)?.nodes ?? [],
    emulation: () => ({ backend: 'docker', ...report }),
    shaperOf: (name) => sites.get(name)?.shaper,
    close() {
      closing ??= close();
      return closing;
    },
  };
}

function limitsOf(site: string, { cpus, memory }: DockerOptions): DockerSiteOptions['limits'] {
  const [cores, bytes] = [cpus, memory].map((limits) => limits?.get(site) ?? limits?.get(EVERY_SITE));
  // Or a site that is short of memory would swap.
  return { NanoCpus: cores && Math.round(cores * 1e9), Memory: bytes, MemorySwap: bytes };
}

/** An engine that cannot enforce a limit only warns, and runs the container without it. */
function checkLimits({ cpus, memory, siteNames }: BackendOptions & DockerOptions, { info }: Engine): void {
  for (const [flag, limits, isEnforced] of [
    ['--cpus', cpus, info.CpuCfsQuota],
    ['--memory', memory, info.MemoryLimit],
  ] as const) {
    if (limits && !isEnforced) throw new UserError(`this Docker engine cannot enforce ${flag}`);
    const stranger = [...(limits?.keys() ?? [])].find(
      (name) => name !== EVERY_SITE && !siteNames.includes(name),
    );
    if (stranger !== undefined) throw new UserError(`${flag} names ${quoted(stranger)}, which is not a site`);
  }
  if (Math.max(...(cpus?.values() ?? [])) > info.NCPU)
    throw new UserError(`--cpus asks for more than the engine's ${counted(info.NCPU, 'core')}`);
}
