// What a topology file says, before its sites are named and its gaps are filled.
import { UserError } from '../runtime/errors.ts';
import type { Coordinates, Link, Routing } from './network.ts';

export const MAX_SITES = 2000;
const MAX_LINKS = 250_000;
/** Beyond any network, so a larger value is in the wrong unit. */
export const MAX_RTT_MS = 60_000;

export interface DraftSite {
  id: string;
  label: string;
  coordinates?: Coordinates;
}

/** `from` and `to` are ids. */
export type DraftLink = Omit<Link, 'rttMs'> & { rttMs?: number };

export interface Draft {
  sites: DraftSite[];
  links: DraftLink[];
  routing: Routing;
}

export type Warn = (message: string) => void;

export function checkSize(sites: number, links: number): void {
  if (sites > MAX_SITES) throw new UserError(`it has ${sites} sites, and the limit is ${MAX_SITES}`);
  if (links > MAX_LINKS) throw new UserError(`it has ${links} links, and the limit is ${MAX_LINKS}`);
}
