// The ways in which a field keeps its data until the sink collects it. A new one is a line in the table.
import type { Code } from '../../coding/code.ts';
import { nearestFirst } from '../../placement/by-name/geometry.ts';
import { Scheduler } from '../scheduler.ts';
import { DistanceStorage } from './distance.ts';
import type { Field, Sensor } from './field.ts';
import { Gossip, STRATEGIES } from './gossip/gossip.ts';
import { collect } from './gossip/mule.ts';
import { Partners } from './gossip/partners.ts';
import { MOTE_BYTES } from './memory.ts';
import { ghtSiting } from './sitings/ght.ts';
import { localSiting } from './sitings/local.ts';
import { qnightSiting } from './sitings/qnight.ts';
import type { Siting } from './sitings/siting.ts';
import { zdastSiting } from './sitings/zdast.ts';
import { FieldStorage } from './storage.ts';
import { widestTree } from './zigbee.ts';

/** The most hops from a sensor to a copy. */
const DISTANCE_HOPS = 2;
const GOSSIP_ROUNDS = 20;
/** The thesis has one producer in seven, and a codeword has a coefficient for each. */
const SENSORS_PER_PRODUCER = 7;
const MAX_PRODUCERS = 100;

export interface SchemeOptions {
  /** For qnight and zdast: how many sensors keep each datum. */
  copies: number;
  code?: Code | undefined;
  memoryBytes?: number | undefined;
}

/** By name, each producer's datum. A name's data are of one length. */
export type Batch = ReadonlyMap<string, ReadonlyMap<Sensor, Uint8Array>>;

/** Stores a batch, and gives a function that then collects one name's data at a sink. */
export type Scheme = (batch: Batch) => (sink: Sensor, name: string) => Uint8Array[];

export const SCHEMES = {
  local: (field, options) => sited(field, localSiting(field), options),
  ght: (field, options) => sited(field, ghtSiting(field), options),
  qnight: (field, options) => sited(field, qnightSiting(field, options), options),
  zdast: (field, options) => sited(field, zdastSiting(widestTree(field), options.copies), options),
  distance: (field, options) => distanced(field, options),
  gossip: (field) => gossiped(field),
} satisfies Record<string, (field: Field, options: SchemeOptions) => Scheme>;

export type SchemeName = keyof typeof SCHEMES;

function sited(field: Field, siting: Siting, options: SchemeOptions): Scheme {
  return (batch) => {
    siting.maintain?.();
    const storage = new FieldStorage(field, siting, options);
    for (const [name, data] of batch)
      for (const [producer, datum] of data) storage.store(producer, name, datum);
    return (sink, name) => storage.retrieve(sink, name, { thorough: true });
  };
}

/** Each datum is an item of its own, so the sink asks for every sensor's in turn. */
function distanced(field: Field, { memoryBytes = MOTE_BYTES }: SchemeOptions): Scheme {
  return (batch) => {
    const scheduler = new Scheduler();
    const storage = new DistanceStorage(field, scheduler, { hops: DISTANCE_HOPS, memoryBytes });
    for (const [name, data] of batch) {
      for (const [producer, datum] of data) {
        storage.store(producer, `${name}#${producer.id}`, datum);
        scheduler.exhaust();
      }
    }
    return (sink, name) => {
      const data: Uint8Array[] = [];
      for (const { id } of batch.get(name)?.keys() ?? []) {
        storage.retrieve(sink, `${name}#${id}`, ({ datum }) => data.push(datum));
        scheduler.exhaust();
      }
      return data;
    };
  };
}

/** Producers take turns in small groups. The mule starts at the sink, and works outwards. */
function gossiped(field: Field): Scheme {
  const groupSize = Math.min(MAX_PRODUCERS, Math.ceil(field.sensors.length / SENSORS_PER_PRODUCER));
  return (batch) => {
    const partners = new Partners(field);
    const groups = [...batch].flatMap(([name, data]) =>
      Array.from({ length: Math.ceil(data.size / groupSize) }, (_, group) => {
        const symbols = new Map([...data].slice(group * groupSize, (group + 1) * groupSize));
        const gossip = new Gossip(field, partners, STRATEGIES['spatial-gossip'], symbols);
        for (let round = 0; round < GOSSIP_ROUNDS; round++) gossip.round();
        return { name, words: gossip.words, symbols: symbols.size };
      }),
    );
    return (sink, name) =>
      groups
        .filter((group) => group.name === name)
        .flatMap(({ words, symbols }) => [
          ...collect(field, nearestFirst(field.live, sink), words, symbols).values(),
        ]);
  };
}
