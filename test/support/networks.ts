// Networks for tests: the eight sites of Confais, Parrein and Lebre, and random ones.
import fc from 'fast-check';
import type { Network, Routing } from '../../src/topology/network.ts';

export function networkOf(links: [string, string, number][], routing: Routing = 'shortest'): Network {
  return {
    sites: [...new Set(links.flatMap((link) => link.slice(0, 2) as string[]))].map((name) => ({ name })),
    links: links.map(([from, to, rttMs]) => ({ from, to, rttMs })),
    routing,
  };
}

/** The paper gives one-way times, so these are twice its figures. */
export const PAPER_NETWORK = networkOf([
  ['lyon', 'paris', 10],
  ['lyon', 'strasbourg', 14],
  ['lyon', 'marseille', 8],
  ['lyon', 'nice', 18],
  ['lyon', 'bordeaux', 10],
  ['lyon', 'rennes', 20],
  ['marseille', 'nice', 10],
  ['marseille', 'toulouse', 5],
  ['paris', 'rennes', 9],
]);

/** A random tree of links and a few more. Round trips are small whole numbers, so that ties are common. */
export function connectedNetworks(maxSites: number): fc.Arbitrary<Network> {
  const rttMs = fc.integer({ min: 1, max: 20 });
  return fc
    .record({
      spine: fc.array(fc.tuple(fc.nat(), rttMs), { minLength: 1, maxLength: maxSites - 1, size: 'max' }),
      extra: fc.array(fc.tuple(fc.nat(), fc.nat(), rttMs), { maxLength: maxSites, size: 'max' }),
    })
    .map(({ spine, extra }) => {
      const site = (number: number): string => `s${number % (spine.length + 1)}`;
      return networkOf([
        ...spine.map(([to, ms], index): [string, string, number] => [
          site(index + 1),
          site(to % (index + 1)),
          ms,
        ]),
        ...extra.map(([from, to, ms]): [string, string, number] => [site(from), site(to), ms]),
      ]);
    });
}
