// Draws a small fog for a trial: its network, its lookup mode, and one bucket of each sort.
import { LOOKUP_MODES, type Plan } from '../resources/plan.ts';
import { makeResource, type Resource } from '../resources/resource.ts';
import { pick, type Random, randomBelow } from '../runtime/random.ts';
import { randomKeeping, type TrialPlacement } from './random-placement.ts';

/** A fog takes the first few. The next is its spare, which may join while it runs. */
const NAMES = 'ajax bern cork doha eger faro graz hull iasi jena kiel linz metz nice oslo pisa riga'.split(
  ' ',
);
/** Some fogs keep their mesh when a site is down, some lose it, and some gain one when a site joins. */
const ADAPTIVE_SIZES = [3, 5, 11, 12, 13, 14, 16];

export function randomSite(random: Random, name: string): Resource {
  return makeResource('FogSite', name, { cache: pick(random, ['0', '1Ki', '1Mi', '1Gi', '1Gi']) });
}

/** A chain of links through the sites, and some more at random. */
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

export function randomFog(random: Random, choice?: TrialPlacement): { resources: Resource[]; spare: string } {
  const sizes = choice ? [3, 4, 5, 5, 6, 6] : [3, 3, 4, 4, 4, 5, 6];
  const sites = NAMES.slice(0, pick(random, choice === 'adaptive' ? ADAPTIVE_SIZES : sizes));
  const resources = [
    randomNetwork(random, sites),
    ...sites.map((name) => randomSite(random, name)),
    ...(choice ? bucketsWith(choice, random, sites) : usualBuckets(random, sites)),
  ];
  return { resources, spare: NAMES[sites.length] as string };
}

function usualBuckets(random: Random, sites: string[]): Resource[] {
  const copies = { policy: 'copies', copies: 2 } as const;
  const placed = { ...copies, acknowledge: 'placed' } as const;
  return [
    makeResource('FogBucket', 'global', { whenCutOff: pick(random, ['refuse', 'local'] as const) }),
    makeResource('FogBucket', 'homed', { home: pick(random, sites) }),
    makeResource('FogBucket', 'copies', { placement: pick(random, [copies, placed]) }),
    makeResource('FogBucket', 'homed-copies', { home: pick(random, sites), placement: placed }),
  ];
}

function bucketsWith(choice: TrialPlacement, random: Random, sites: string[]): Resource[] {
  const keeping = (acknowledge: 'disk' | 'placed') =>
    randomKeeping(random, choice, sites.length, acknowledge);
  return [
    makeResource('FogBucket', 'global', {
      ...keeping('disk'),
      whenCutOff: pick(random, ['refuse', 'local'] as const),
    }),
    makeResource('FogBucket', 'placed', keeping('placed')),
    makeResource('FogBucket', 'homed', {
      ...keeping(pick(random, ['disk', 'placed'] as const)),
      home: pick(random, sites),
    }),
  ];
}

/** One of the plan's buckets, with another placement and the same promises. */
export function changedBucket(random: Random, { buckets, sites }: Plan): Resource {
  const { name, home, whenCutOff, placement } = pick(random, buckets);
  const keeping = randomKeeping(random, 'changing', sites.length, placement.acknowledge);
  return makeResource('FogBucket', name, { ...keeping, home, whenCutOff, moveMbps: pick(random, [4, 100]) });
}
