// The process backend: each site is a process on this machine, and a relay delays what passes between them.
import { totalmem } from 'node:os';
import { join } from 'node:path';
import { usesRedis } from '../../resources/kinds/site.ts';
import type { Path } from '../../resources/paths.ts';
import type { Backend, BackendEvents, BackendOptions } from '../backend.ts';
import { requireRoom, setAside } from '../housekeeping.ts';
import { type Entrances, pathKey } from '../relay/relay.ts';
import { LOOPBACK } from '../relay/route.ts';
import { startRelay } from '../relay/start.ts';
import { Children } from './children.ts';
import { LocalSite } from './local-site.ts';
import { requireRedis } from './redis.ts';

export async function removeProcesses(children: Children, { note }: BackendEvents): Promise<void> {
  const orphans = await children.removeOrphans();
  if (orphans > 0)
    note(`stopped ${orphans === 1 ? 'a process' : `${orphans} processes`} that an earlier run left`);
}

export async function startProcessBackend({ dir, home, basePort, events }: BackendOptions): Promise<Backend> {
  const children = new Children(dir);
  await removeProcesses(children, events);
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
      requireRoom(wanted, totalmem(), 'this machine');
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
      const to = await setAside(home, name);
      if (to) events.note(`${name} has left the fog; its files are kept in ${to}`);
    },
    nodesOf: (name) => sites.get(name)?.nodes ?? [],
    emulation: () => ({ backend: 'process', method: 'user-space' }),
    async close() {
      isClosed = true;
      children.close();
      await Promise.all([...sites.values()].map((site) => site.stop('SIGTERM')));
      await children.stopAll();
      await relay.stop();
    },
  };
}
