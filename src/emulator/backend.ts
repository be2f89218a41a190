// What runs a local fog's sites and shapes their traffic. Everything else in the emulator is the same for all.
import type { ShaperClient, ShaperReport } from '../operator/emulation/order.ts';
import type { Certified } from '../peer/certificates.ts';
import type { FogSite } from '../resources/kinds/site.ts';
import type { Path } from '../resources/paths.ts';
import type { Plan, PlannedSite } from '../resources/plan.ts';

export const BACKENDS = ['process', 'docker'] as const;
export type BackendName = (typeof BACKENDS)[number];

export interface BackendOptions {
  /** Is this run's alone, and holds what tells the next run of anything left behind. */
  dir: string;
  /** Holds the sites' files. */
  home: string;
  /** 0 picks free ports. */
  basePort: number;
  events: BackendEvents;
  /** The sites that the fog has or is about to have. */
  siteNames: string[];
  /** Whether the data goes when the fog stops. */
  isScratch: boolean;
  /** Gives up the start. */
  signal: AbortSignal;
}

/** `method` is absent until it is known. */
export type Emulation = { backend: BackendName } & Partial<ShaperReport>;

export interface Launch {
  site: FogSite;
  /** As this site sees it. */
  plan: Plan;
  /** The fog's authority, and the site's certificate from it. */
  tls: Certified & { ca: string };
  token: string;
  /** For each node, a small number that is its own across runs. Stable ports come from it. */
  slots: number[];
  /** Whether each node has a sensor gateway beside it. */
  gateway: boolean;
}

/** The URLs of a node's gateway, if it has one. `gateway` is its HTTP. */
export interface GatewayInfo {
  mqtt?: string | undefined;
  coap?: string | undefined;
  gateway?: string | undefined;
  /** Null while it is stopped. */
  gatewayPid?: number | null | undefined;
}

/** How a user on this machine reaches a node, with no emulated delay. */
export interface NodeInfo extends GatewayInfo {
  s3: string;
  dns: string;
  api: string;
  /** Null while it is stopped. */
  pid: number | null;
  /** The site's data directory. */
  dir: string;
  log: string;
  /** On Docker, its container's name. `pid` and `dir` are then those on the engine's machine. */
  container?: string;
}

export interface BackendEvents {
  /** A node ended without being asked to. */
  exited(site: string, how: string): void;
  /** The backend itself can no longer work. */
  failed(error: Error): void;
  note(message: string): void;
}

export interface Backend {
  /** Throws a UserError if these sites cannot be run here. It changes nothing. */
  check(sites: readonly FogSite[]): Promise<void>;
  /** Replaces all shaping. Giving the same paths again changes nothing. */
  shape(paths: Path[]): Promise<void>;
  /** Where `from` reaches `to`. Known once their path has been shaped. Empty if the site learns it otherwise. */
  addressOf(from: string, to: string): Pick<PlannedSite, 'peer' | 'dns'>;
  /** Starts the site's nodes that are not running, and stops any beyond its number. Resolves once they listen. */
  start(launch: Launch): Promise<void>;
  /** As a power cut would: the whole site, or one node. */
  kill(site: string, node?: number): Promise<void>;
  /** Stops the site and sets its data aside, so that a new site of that name starts empty. */
  remove(site: string): Promise<void>;
  nodesOf(site: string): NodeInfo[];
  emulation(): Emulation;
  /** On a backend that has shapers. */
  shaperOf?(site: string): ShaperClient | undefined;
  /** Stops everything, and keeps the data. */
  close(): Promise<void>;
}
