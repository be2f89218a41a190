// The process backend: each site is a process on this machine, and a relay delays what passes between them.
import { existsSync } from 'node:fs';
import { mkdir, rename } from 'node:fs/promises';
import { totalmem } from 'node:os';
import { join } from 'node:path';
import { usesRedis } from '../../resources/kinds/site.ts';
import { UserError } from '../../runtime/errors.ts';
import { counted } from '../../topology/wording.ts';
import type { Backend, BackendEvents } from '../backend.ts';
import { type Entrances, pathKey } from '../relay/relay.ts';
import { LOOPBACK } from '../relay/route.ts';
import { startRelay } from '../relay/start.ts';
import type { Path } from '../shaping.ts';
import { Children } from './children.ts';
import { LocalSite } from './local-site.ts';
import { requireRedis } from './redis.ts';

/** The relay's ports and connections grow with the square of the sites. */
export const MAX_LOCAL_NODES = 64;
const NODE_MEMORY_BYTES = 80 * 2 ** 20;

export interface ProcessOptions {
  /** Holds the list of processes. */
  dir: string;
  /** Holds the sites' files. */
  home: string;
  basePort: number;
  events: BackendEvents;
}

export async function startProcessBackend({ dir, home, basePort, events }: ProcessOptions): Promise<Backend> {
  const children = new Children(dir);
  const orphans = await children.removeOrphans();
  if (orphans > 0)
    events.note(`stopped ${orphans === 1 ? 'a process' : `${orphans} processes`} that an earlier run left`);
  const relay = startRelay(events.failed);
  const sites = new Map<string, LocalSite>();
  let paths: Path[] = [];
  let entrances: Entrances = new Map();
  let isClosed = false;

  async function steerRelay(): Promise<void> {
    if (isClosed) return;
    const targets = new Map([...sites].map(([name, site]) => [name, site.targets]));
    entrances = await relay.configure({ paths, targets });
  }

  function siteNamed(name: string): LocalSite {
    const onExit = (how: string): void => {
      steerRelay().catch(events.failed);
      events.exited(name, how);
    };
    const site =
      sites.get(name) ?? new LocalSite({ name, dir: join(home, 'sites', name), basePort, children, onExit });
    sites.set(name, site);
    return site;
  }

  return {
    async check(wanted) {
      const nodes = wanted.reduce((sum, { spec }) => sum + spec.nodes, 0);
      const most = Math.min(MAX_LOCAL_NODES, Math.floor(totalmem() / NODE_MEMORY_BYTES));
      if (nodes > most) {
        const limit = most < MAX_LOCAL_NODES ? `this machine has memory for ${most}` : `the limit is ${most}`;
        throw new UserError(`the fog has ${counted(nodes, 'node')}, each a process, and ${limit}`);
      }
      const shared = wanted.find(({ spec }) => usesRedis(spec));
      if (shared) await requireRedis(shared.metadata.name);
    },
    shape(next) {
      paths = next;
      return steerRelay();
    },
    addressOf(from, to) {
      const ports = entrances.get(pathKey(from, to));
      return ports
        ? { peer: `${LOOPBACK}:${ports.peer}`, dns: `${LOOPBACK}:${ports.dns}` }
        : { peer: '', dns: '' };
    },
    start: (launch) => siteNamed(launch.site.metadata.name).start(launch).finally(steerRelay),
    async kill(name, node) {
      await sites.get(name)?.stop('SIGKILL', node);
      await steerRelay();
    },
    async remove(name) {
      await sites.get(name)?.stop('SIGTERM');
      sites.delete(name);
      await steerRelay();
      const [from, attic] = [join(home, 'sites', name), join(home, 'removed')];
      if (!existsSync(from)) return;
      const to = join(attic, `${name}-${new Date().toISOString().replaceAll(':', '')}`);
      await mkdir(attic, { recursive: true });
      await rename(from, to);
      events.note(`${name} has left the fog; its files are kept in ${to}`);
    },
    nodesOf: (name) => sites.get(name)?.nodes ?? [],
    async close() {
      isClosed = true;
      children.close();
      await Promise.all([...sites.values()].map((site) => site.stop('SIGTERM')));
      await children.stopAll();
      await relay.stop();
    },
  };
}
