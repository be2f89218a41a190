// A network of named sites: what every topology reader produces and every tree algorithm consumes.

export interface Coordinates {
  latitude: number;
  longitude: number;
}

export interface NetworkSite {
  /** A DNS label, unique in the network. */
  name: string;
  coordinates?: Coordinates;
}

/** A link carries traffic both ways. */
export interface Link {
  from: string;
  to: string;
  rttMs: number;
  jitterMs?: number;
  lossPercent?: number;
  bandwidthMbps?: number;
}

/**
 * `shortest`: links are cables, and traffic takes the fastest path over them.
 * `direct`: links are end-to-end measurements, so a pair that has a link uses it even if a detour looks faster.
 */
export type Routing = 'shortest' | 'direct';

export interface Network {
  sites: NetworkSite[];
  links: Link[];
  routing: Routing;
}
