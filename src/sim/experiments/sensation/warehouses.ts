// Hundreds of sites that run only the fleet layer, in a grid of cells. Messages take no time, and are counted.
import { type Context, createContext } from '../../../location/context.ts';
import { Liveness } from '../../../location/liveness.ts';
import { Switchboard, type Transport, unavailable } from '../../../peer/switchboard.ts';
import { type Point, pointIn } from '../../../placement/by-name/geometry.ts';
import type { Plan } from '../../../resources/plan.ts';
import type { Clock } from '../../../runtime/clock.ts';
import { silentLog } from '../../../runtime/log.ts';
import type { Random } from '../../../runtime/random.ts';
import { Fleet } from '../../../sensors/fleet/fleet.ts';
import { Grid } from '../../../sensors/fleet/grid.ts';
import { Overlay } from '../../../sensors/fleet/overlay.ts';
import { ITEMS } from '../../../sensors/fleet/shelf.ts';
import { MemoryCatalogue } from '../../../store/memory-catalogue.ts';
import { MemoryDisk } from '../../../store/memory-disk.ts';
import { NO_OBSERVER } from '../../machine.ts';
import { Scheduler } from '../../scheduler.ts';

export interface Layout {
  cells: number;
  nodesPerCell: number;
  /** The types are named by their numbers. */
  types: number;
  replicas: number;
}

const ignore = (): void => {};

export class Warehouses {
  readonly scheduler = new Scheduler();
  readonly overlay: Overlay;
  readonly sites: string[];
  /** These answer nothing. No site is told, so each query finds out for itself. */
  failed = new Set<string>();
  /** Requests and replies between sites. */
  messages = 0;
  readonly #nodes = new Map<string, { board: Switchboard; context: Context; fleet: Fleet }>();

  constructor({ cells, nodesPerCell, types, replicas }: Layout, random: Random) {
    const grid = new Grid(cells, types);
    const positions = new Map<string, Point>(
      Array.from({ length: cells * nodesPerCell }, (_, node) => {
        return [`n${node}`, pointIn(grid.areaOf(node % cells), random(), random())] as const;
      }),
    );
    const rttMs = (a: string, b: string): number => {
      const [from, to] = [positions.get(a), positions.get(b)];
      return from && to ? Math.hypot(from.x - to.x, from.y - to.y) : 0;
    };
    const residents = [...positions].map(([site, position]) => ({ site, position, present: true }));
    this.overlay = new Overlay({ grid, residents, replicas, numberOf: Number, rttMs });
    this.sites = [...positions.keys()];
    const plan = planOf(this.sites);
    for (const site of this.sites) this.#start(site, plan, random);
  }

  at(site: string): Fleet {
    return this.#nodes.get(site)?.fleet as Fleet;
  }

  /** For each item, the sites that have it in their catalogues. */
  async holdings(): Promise<string[][]> {
    const holders = new Map<string, string[]>();
    for (const [site, { context }] of this.#nodes)
      for await (const page of context.tables.pages(ITEMS))
        for (const [key] of page) holders.set(key, [...(holders.get(key) ?? []), site]);
    return [...holders.values()];
  }

  #start(site: string, plan: Plan, random: Random): void {
    const { scheduler } = this;
    const clock: Clock = {
      // The date stands still, so that no daily survey falls within a long experiment.
      wallMs: () => 0,
      monotonicMs: () => scheduler.nowMs,
      after: (delayMs, action) => scheduler.after(delayMs, action),
    };
    const send: Transport['send'] = (to, { name }, request, settle) => {
      const board = this.failed.has(to) ? undefined : this.#nodes.get(to)?.board;
      this.messages += board && settle ? 2 : 1;
      if (board) void board.deliver(site, name, request).then(settle);
      else settle?.(unavailable(`${to} has failed`));
      return ignore;
    };
    const board = new Switchboard({ site, clock, log: silentLog, transport: { send, keepOpen: ignore } });
    const context = createContext(
      {
        site,
        clock,
        random,
        log: silentLog,
        peers: board,
        resolve: async () => undefined,
        catalogue: new MemoryCatalogue(),
        disk: new MemoryDisk(),
        observer: NO_OBSERVER,
      },
      plan,
    );
    const surroundings = { liveness: new Liveness(context), onPlan: ignore, disks: { onReplaced: ignore } };
    this.#nodes.set(site, { board, context, fleet: new Fleet(context, surroundings, () => this.overlay) });
  }
}

function planOf(names: string[]): Plan {
  const [root = ''] = names;
  const sites = names.map((name) => ({
    name,
    parent: name === root ? null : root,
    state: 'active' as const,
    cacheBytes: 0,
    peer: name,
    dns: name,
  }));
  return {
    format: 1,
    epoch: 1,
    term: 1,
    root,
    standby: null,
    sites,
    lookup: { mode: 'forwarded', dhtCopies: 1 },
    routing: 'direct',
    links: [],
    buckets: [],
    keys: [],
  };
}
