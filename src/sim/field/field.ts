// A field of sensors that talk by radio: who hears whom, what is lost, who has failed, and what it all cost.
// It has no clock and no collisions. A protocol that needs time runs on the simulator's scheduler.
import { type Area, distance, type Point, squaredDistance } from '../../placement/by-name/geometry.ts';
import { UserError } from '../../runtime/errors.ts';
import type { Random } from '../../runtime/random.ts';
import type { Layout } from './layout.ts';

/** IEEE 802.15.4 sends a frame again up to three times if it is not acknowledged. */
const ATTEMPTS = 4;
const MAX_PAIRS_IN_RANGE = 10_000_000;
/** The weakest signal that a radio decodes, which is the signal at the edge of its range. */
export const SENSITIVITY_DBM = -95;

export interface Radio {
  rangeM: number;
  /** The chance that one receiver misses one frame, from 0 to 1. Default: 0. */
  loss?: number;
}

export interface Sensor extends Point {
  /** Its place in `Field.sensors`. */
  readonly id: number;
  /** Only the field changes these. */
  up: boolean;
  /** The sensors in range that are up. */
  neighbours: readonly Sensor[];
  sends: number;
  receives: number;
}

/** Counts of frames. */
export interface Traffic {
  sends: number;
  /** By a sensor that the frame was meant for. */
  receives: number;
  /** In range of a frame for another sensor, which costs a radio as much. */
  overheard: number;
}

export class Field {
  readonly area: Area;
  readonly sensors: readonly Sensor[];
  readonly rangeM: number;
  readonly traffic: Traffic = { sends: 0, receives: 0, overheard: 0 };
  readonly #loss: number;
  readonly #inRange: Sensor[][];

  constructor(
    { area, positions }: Layout,
    { rangeM, loss = 0 }: Radio,
    readonly random: Random,
  ) {
    this.area = area;
    this.rangeM = rangeM;
    this.#loss = loss;
    this.sensors = positions.map(({ x, y }, id) => ({
      x,
      y,
      id,
      up: true,
      neighbours: [],
      sends: 0,
      receives: 0,
    }));
    this.#inRange = pairsInRange(this.sensors, rangeM);
    for (const sensor of this.sensors) this.#listen(sensor);
  }

  /** The sensors that are up. */
  get live(): Sensor[] {
    return this.sensors.filter(({ up }) => up);
  }

  /** Free-space loss: 6 dB weaker at twice the distance. */
  signalDbm(from: Point, to: Point): number {
    return SENSITIVITY_DBM + 20 * Math.log10(this.rangeM / Math.max(distance(from, to), this.rangeM / 1000));
  }

  /** Sends one frame to every neighbour, and gives those that heard it. */
  broadcast(from: Sensor): readonly Sensor[] {
    if (!from.up) return [];
    const heard = this.#loss > 0 ? from.neighbours.filter(() => this.#arrives()) : from.neighbours;
    from.sends++;
    this.traffic.sends++;
    for (const sensor of heard) sensor.receives++;
    this.traffic.receives += heard.length;
    return heard;
  }

  /** Sends a frame to one sensor, again if need be, and says whether it arrived. */
  readonly send = (from: Sensor, to: Sensor): boolean => {
    const audible = to.up && squaredDistance(from, to) <= this.rangeM * this.rangeM;
    for (let attempt = 0; from.up && attempt < ATTEMPTS; attempt++) {
      from.sends++;
      this.traffic.sends++;
      this.traffic.overheard += from.neighbours.length - (audible ? 1 : 0);
      if (!audible || !this.#arrives()) continue;
      to.receives++;
      this.traffic.receives++;
      return true;
    }
    return false;
  };

  /** Fails a sensor, or brings it back. Its neighbours notice at once, and each gets a new `neighbours`. */
  setLive(sensor: Sensor, up: boolean): void {
    sensor.up = up;
    for (const other of this.#inRange[sensor.id] ?? []) this.#listen(other);
  }

  /** The frames that `work` causes. */
  cost(work: () => void): Traffic {
    const before = { ...this.traffic };
    work();
    const { sends, receives, overheard } = this.traffic;
    return {
      sends: sends - before.sends,
      receives: receives - before.receives,
      overheard: overheard - before.overheard,
    };
  }

  /** The fewest hops to each sensor that can be reached, nearest first. For measuring: it sends nothing. */
  hopsFrom(start: Sensor): Map<Sensor, number> {
    const hops = new Map([[start, 0]]);
    for (const [sensor, count] of hops)
      for (const next of sensor.neighbours) if (!hops.has(next)) hops.set(next, count + 1);
    return hops;
  }

  /** The largest set of live sensors that can all reach each other. */
  largestPart(): Sensor[] {
    const unseen = new Set(this.live);
    let largest: Sensor[] = [];
    for (const start of unseen) {
      const part = [...this.hopsFrom(start).keys()];
      for (const sensor of part) unseen.delete(sensor);
      if (part.length > largest.length) largest = part;
    }
    return largest;
  }

  #arrives(): boolean {
    return this.#loss === 0 || this.random() >= this.#loss;
  }

  #listen(sensor: Sensor): void {
    sensor.neighbours = (this.#inRange[sensor.id] ?? []).filter(({ up }) => up);
  }
}

/** A field of only those sensors that can all reach each other: the largest such part of the layout. */
export function connectedField(layout: Layout, radio: Radio, random: Random): Field {
  const part = new Field(layout, radio, random).largestPart().sort((a, b) => a.id - b.id);
  return new Field({ area: layout.area, positions: part }, radio, random);
}

/** By id. Sweeps from left to right, so each sensor is compared only with those in a strip beside it. */
function pairsInRange(sensors: readonly Sensor[], rangeM: number): Sensor[][] {
  const inRange = sensors.map((): Sensor[] => []);
  const sorted = sensors.toSorted((a, b) => a.x - b.x);
  let pairs = 0;
  for (const [index, sensor] of sorted.entries()) {
    for (let next = index + 1; next < sorted.length; next++) {
      const other = sorted[next] as Sensor;
      if (other.x - sensor.x > rangeM) break;
      if (squaredDistance(sensor, other) > rangeM * rangeM) continue;
      if (++pairs > MAX_PAIRS_IN_RANGE)
        throw new UserError(`over ${MAX_PAIRS_IN_RANGE} pairs of sensors are in range: shorten the range`);
      inRange[sensor.id]?.push(other);
      inRange[other.id]?.push(sensor);
    }
  }
  return inRange;
}
