// Runs a test's script on the paper's eight sites in the simulator.
import { loadFog } from '../../src/resources/load.ts';
import { makeResource, networkSpecOf } from '../../src/resources/resource.ts';
import { Client } from '../../src/sim/client.ts';
import { SimulatedFog } from '../../src/sim/fog.ts';

const { resources } = await loadFog('emulation/topologies/renater-8.yaml');

export const network = (spec) =>
  makeResource('FogNetwork', resources.find(({ kind }) => kind === 'FogNetwork').metadata.name, {
    ...networkSpecOf(resources),
    algorithm: 'shortest',
    ...spec,
  });
export const bucket = (name, spec = {}) => makeResource('FogBucket', name, spec);
export const site = (name, spec = {}) => makeResource('FogSite', name, spec);

/** `script` starts once the fog has settled with the extra resources. */
export async function simulate({ with: extra = [], ...options }, script) {
  const byId = new Map(
    [...resources, network({}), ...extra].map((each) => [`${each.kind}/${each.metadata.name}`, each]),
  );
  const fog = new SimulatedFog({ seed: 1, resources: [...byId.values()], ...options });
  const client = new Client(fog);
  const target = (site, path) => ({
    site,
    bucket: path.split('/')[0],
    key: path.slice(path.indexOf('/') + 1),
  });
  const tools = {
    fog,
    put: (site, path, options?) => client.put(target(site, path), options),
    get: (site, path, part?) => client.get(target(site, path), part),
    del: (site, path) => client.delete(target(site, path)),
    list: (site, bucket) => client.list({ site, bucket }),
    core: (site) => fog.at(site).core,
    sleep: (ms) => fog.scheduler.sleep(ms),
    /** Gives the work's result, with the virtual time that it took. */
    async timed(work) {
      const startMs = fog.scheduler.nowMs;
      return { ...(await work()), ms: fog.scheduler.nowMs - startMs };
    },
    /** The messages that the work and its aftermath sent, by method, heartbeats aside. */
    async messages(work) {
      await fog.scheduler.sleep(1_000);
      fog.network.sent.clear();
      await work();
      await fog.scheduler.sleep(1_000);
      return Object.fromEntries([...fog.network.sent].filter(([name]) => name !== 'heartbeat'));
    },
    /** The sites that have pinned copies, in order. */
    async pinnedAt() {
      const running = fog.sites.filter((name) => fog.at(name).core);
      const statuses = await Promise.all(running.map((name) => fog.at(name).core.status()));
      return statuses
        .filter(({ pinned }) => pinned.objects > 0)
        .map(({ site }) => site)
        .sort();
    },
  };
  await fog.scheduler.run(fog.settle().then(() => script(tools)));
}
