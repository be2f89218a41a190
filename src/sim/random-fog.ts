// Draws a small fog for a trial: its network, its lookup mode, and one bucket of each sort.
import { LOOKUP_MODES } from '../resources/plan.ts';
import { makeResource, type Resource } from '../resources/resource.ts';
import { pick, type Random, randomBelow } from '../runtime/random.ts';

/** The last joins while the fog runs, if at all. */
const NAMES = ['ajax', 'bern', 'cork', 'doha', 'eger', 'faro', 'graz'];

export function randomSite(random: Random, name: string): Resource {
  return makeResource('FogSite', name, { cache: pick(random, ['0', '1Ki', '1Mi', '1Gi', '1Gi']) });
}

/** A random tree of links, and a few more. */
export function randomNetwork(random: Random, sites: readonly string[]): Resource {
  const rttMs = (): number => 1 + randomBelow(random, 80);
  const links = sites.flatMap((to, index) =>
    sites
      .slice(0, index)
      .flatMap((from, other) =>
        other === index - 1 || random() < 0.4 ? [{ from, to, rttMs: rttMs() }] : [],
      ),
  );
  const lookup = pick(random, [...LOOKUP_MODES, 'forwarded'] as const);
  return makeResource('FogNetwork', 'fog', {
    links,
    lookup,
    algorithm: pick(random, ['shortest', 'iterative'] as const),
  });
}

export function randomFog(random: Random): { resources: Resource[]; spare: string } {
  const sites = NAMES.slice(0, pick(random, [3, 3, 4, 4, 4, 5, 6]));
  const copies = { policy: 'copies', copies: 2 } as const;
  const placed = { ...copies, acknowledge: 'placed' } as const;
  const resources = [
    randomNetwork(random, sites),
    ...sites.map((name) => randomSite(random, name)),
    makeResource('FogBucket', 'global', { whenCutOff: pick(random, ['refuse', 'local'] as const) }),
    makeResource('FogBucket', 'homed', { home: pick(random, sites) }),
    makeResource('FogBucket', 'copies', { placement: pick(random, [copies, placed]) }),
    makeResource('FogBucket', 'homed-copies', { home: pick(random, sites), placement: placed }),
  ];
  return { resources, spare: NAMES[sites.length] as string };
}
