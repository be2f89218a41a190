// What can be asked of a running fog. `up` implements it, and the command line calls it over HTTP.
import * as z from 'zod';
import type { Credential } from '../resources/credentials.ts';
import type { LookupMode, SiteState } from '../resources/plan.ts';
import type { Resource } from '../resources/resource.ts';
import type { SiteStatus } from '../resources/site-status.ts';
import type { Link, Routing } from '../topology/network.ts';
import type { Emulation } from './backend.ts';
import type { Faults } from './shaping.ts';
import type { Change, Reference } from './wishes.ts';

const between = z.tuple([z.string(), z.string()]);

export const faultSchema = z.discriminatedUnion('type', [
  z.object({ type: z.literal('isolate'), site: z.string() }),
  /** Takes down the link between the two. With `pair`, or with no such link, it stops their own traffic. */
  z.object({ type: z.literal('cut'), between, pair: z.boolean().optional() }),
  /** Ends one cut. */
  z.object({ type: z.literal('mend'), between }),
  /** Cuts these sites off from all the others. */
  z.object({ type: z.literal('partition'), sites: z.array(z.string()).min(1) }),
  /** Ends every `isolate`, `cut` and `partition`. */
  z.object({ type: z.literal('heal') }),
  z.object({ type: z.literal('kill'), site: z.string(), node: z.int().min(0).optional() }),
  z.object({ type: z.literal('start'), site: z.string() }),
]);

export type Fault = z.infer<typeof faultSchema>;

export interface SiteReport {
  name: string;
  parent: string | null;
  /** In the plan. A site stays `active` for the grace period after it fails. */
  state: SiteState;
  nodes: number;
  runningNodes: number;
  /** Absent if no node answered. */
  status?: SiteStatus | undefined;
}

export interface FogStatus {
  epoch: number;
  root: string;
  standby: string | null;
  lookup: LookupMode;
  links: Link[];
  routing: Routing;
  sites: SiteReport[];
  faults: Faults;
  emulation: Emulation;
  /** What is wrong, in words. Empty in a healthy fog. */
  problems: string[];
}

/** A mistake is a UserError, and changes nothing. A change resolves once the reachable sites follow it. */
export interface FogCommands {
  status(): Promise<FogStatus>;
  apply(resources: Resource[]): Promise<Change[]>;
  /** A site that is `draining` stays in the status until it has gone. */
  delete(references: Reference[], options?: { force?: boolean | undefined }): Promise<Change[]>;
  fault(fault: Fault): Promise<void>;
  /** A FogKey's current credentials. */
  credentials(key: string): Promise<Credential>;
}
