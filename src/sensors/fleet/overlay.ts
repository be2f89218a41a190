// SENSATION's two levels. In each cell, a CAN makes one site the entry point of each type. A type's entry points
// form its layer: a Tribe tree, which holds the type's items. All sites build the same one from the same facts.
import type { Point } from '../../placement/by-name/geometry.ts';
import { drawsOf } from '../../placement/by-name/hash.ts';
import { Can } from './can.ts';
import type { Grid } from './grid.ts';
import { Tribe } from './tribe.ts';

const MAX_CACHED_LAYERS = 4_096;

export interface Resident {
  site: string;
  position: Point;
  /** An absent site joins and then leaves, so that only its own share changes hands. */
  present: boolean;
}

export interface Blueprint {
  grid: Grid;
  residents: Resident[];
  /** How many sites of a layer hold each item. */
  replicas: number;
  /** A type's number, below `grid.types`. Types may share one. */
  numberOf(type: string): number;
  rttMs(a: string, b: string): number;
}

interface Cell {
  number: number;
  /** The first stands for the cell where distances are compared. */
  sites: [string, ...string[]];
  can: Can;
}

export class Overlay {
  readonly #cells: Cell[];
  readonly #cellOf = new Map<string, Cell>();
  /** By type number. */
  readonly #layers = new Map<number, Tribe>();

  constructor(readonly blueprint: Blueprint) {
    const { grid, residents } = blueprint;
    const cells = new Map<number, Cell>();
    const named = residents.map((one) => ({ ...one, order: `${grid.identifier(one.position)} ${one.site}` }));
    named.sort((a, b) => (a.order < b.order ? -1 : 1));
    for (const { site, position } of named) {
      const number = grid.cellAt(position);
      cells.get(number)?.sites.push(site);
      const cell = cells.get(number) ?? { number, sites: [site], can: new Can(grid.areaOf(number)) };
      cell.can.join(site, position);
      cells.set(number, cell);
      this.#cellOf.set(site, cell);
    }
    for (const { site, present } of named) if (!present) this.#cellOf.get(site)?.can.leave(site);
    this.#cells = [...cells.values()];
  }

  /** The site and the others of its cell. */
  cellOf(site: string): readonly string[] {
    return this.#cellOf.get(site)?.sites ?? [];
  }

  /** Where `site` enters the type's layer: in its own cell, unless nobody is present there. */
  entryPoint(site: string, type: string): string | undefined {
    const cell = this.#cellOf.get(site);
    return (cell && this.#entryPointOf(cell, type)) ?? this.nearestFirst(this.layer(type).members, site)[0];
  }

  /** The way to the entry point by CAN's routing, which a site that knows every zone can skip. */
  routeToEntryPoint(site: string, type: string): string[] {
    const cell = this.#cellOf.get(site);
    return cell?.can.route(site, this.#pointOf(cell, type)) ?? [];
  }

  layer(type: string): Tribe {
    const number = this.blueprint.numberOf(type);
    const layer = this.#layers.get(number) ?? this.#buildLayer(type, number % this.#cells.length);
    if (this.#layers.size >= MAX_CACHED_LAYERS) this.#layers.clear();
    this.#layers.set(number, layer);
    return layer;
  }

  /** Gives an item's holders, from its id. The id is hashed again and again, until enough different sites come up. */
  holdersIn(type: string): (id: string) => string[] {
    const layer = this.layer(type);
    const count = Math.min(this.blueprint.replicas, layer.members.length);
    return (id) => {
      const holders = new Set<string>();
      for (const draw = drawsOf(`${type}\n${id}`); holders.size < count; )
        holders.add(layer.ownerOf(draw()) as string);
      return [...holders];
    };
  }

  nearestFirst(sites: readonly string[], from: string): string[] {
    const { rttMs } = this.blueprint;
    return sites.toSorted((a, b) => rttMs(from, a) - rttMs(from, b));
  }

  /** Each type starts at another cell, so that none has the root and the largest region of every layer. */
  #buildLayer(type: string, first: number): Tribe {
    const layer = new Tribe();
    const cells = [...this.#cells.slice(first), ...this.#cells.slice(0, first)];
    for (const cell of cells) {
      const distanceTo = (other: string): number =>
        this.blueprint.rttMs(cell.sites[0], this.cellOf(other)[0] ?? other);
      layer.join(this.#entryPointOf(cell, type) ?? cell.sites[0], distanceTo);
    }
    for (const { can, sites } of cells) if (can.zones.length === 0) layer.leave(sites[0]);
    return layer;
  }

  #entryPointOf(cell: Cell, type: string): string | undefined {
    return cell.can.ownerOf(this.#pointOf(cell, type));
  }

  #pointOf(cell: Cell, type: string): Point {
    return this.blueprint.grid.entryPoint(cell.number, this.blueprint.numberOf(type));
  }
}
