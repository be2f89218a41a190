// Pushes bytes to another site ahead of the message that says what they are. A few travel in that message.
import * as z from 'zod';
import type { Context } from '../location/context.ts';
import { bytesSchema, CHUNK_BYTES } from '../location/holder.ts';
import type { Liveness } from '../location/liveness.ts';
import { type Allowance, CHUNK_TIMEOUT_MS, pipelined } from '../location/pipeline.ts';
import { method } from '../peer/peers.ts';
import { FogError } from '../runtime/errors.ts';
import { randomId } from '../runtime/random.ts';
import { inPieces } from '../store/blocks.ts';
import type { Draft, Staged } from '../store/contents.ts';

const MAX_OPEN = 1_024;
const IDLE_MS = 300_000;

const count = z.number().int().nonnegative();

/** Stands for shipped bytes. Its message must take the bulk lane, as they did, to reach the same node. */
export const cargoSchema = z.union([
  z.object({ bytes: bytesSchema }),
  z.object({ shipment: z.string(), sizeBytes: count }),
]);

export type Cargo = z.infer<typeof cargoSchema>;

const CHUNK = method(
  'ship',
  z.object({ shipment: z.string(), index: count, bytes: bytesSchema }),
  z.void(),
  'bulk',
);
const ABANDON = method('ship.abandon', z.string(), z.void(), 'bulk');

interface Arrival {
  draft: Promise<Draft>;
  /** By index, the write of each chunk. */
  writes: Map<number, Promise<void>>;
  sizeBytes: number;
  usedMs: number;
}

export class Shipments {
  readonly #arrivals = new Map<string, Arrival>();

  constructor(
    private readonly context: Context,
    private readonly parts: { liveness: Liveness; allowance: Allowance },
  ) {
    const { peers, workers, clock } = context;
    peers.handle(CHUNK, ({ shipment, index, bytes }, from) =>
      this.#receive(`${from}/${shipment}`, index, bytes),
    );
    peers.handle(ABANDON, (shipment, from) => this.#discard(`${from}/${shipment}`));
    workers.start('shipments', async () => {
      for (const [key, { usedMs }] of this.#arrivals)
        if (clock.monotonicMs() - usedMs > IDLE_MS) await this.#discard(key);
      return IDLE_MS / 2;
    });
  }

  /** Ships `body`, then lets `deliver` send the message. If either fails, the other site discards the bytes. */
  async send<T>(
    to: string,
    body: AsyncIterable<Uint8Array>,
    deliver: (cargo: Cargo) => Promise<T>,
  ): Promise<T> {
    const { clock, random, peers } = this.context;
    const { liveness, allowance } = this.parts;
    const shipment = randomId(random);
    let small: Uint8Array = new Uint8Array();
    let sizeBytes = 0;
    let shipped = 0;
    const ship = async (bytes: Uint8Array): Promise<void> => {
      sizeBytes += bytes.length;
      if (sizeBytes < CHUNK_BYTES) small = bytes;
      else await liveness.ask(to, CHUNK, { shipment, index: shipped++, bytes }, CHUNK_TIMEOUT_MS);
    };
    try {
      for await (const _ of pipelined(clock, allowance, inPieces(body, CHUNK_BYTES), ship));
      return await deliver(shipped > 0 ? { shipment, sizeBytes } : { bytes: small });
    } catch (error) {
      if (shipped > 0) peers.cast(to, ABANDON, shipment);
      throw error;
    }
  }

  /** Makes the cargo's bytes durable. */
  async unload(from: string, cargo: Cargo): Promise<Staged> {
    if ('bytes' in cargo) return this.context.contents.stage([cargo.bytes]);
    const key = `${from}/${cargo.shipment}`;
    const arrival = this.#arrivals.get(key);
    if (arrival?.sizeBytes !== cargo.sizeBytes)
      throw new FogError('unavailable', 'some of the bytes did not arrive');
    this.#arrivals.delete(key);
    const draft = await arrival.draft;
    try {
      await Promise.all(arrival.writes.values());
      return { content: await draft.finish(cargo.sizeBytes), release: draft.release };
    } catch (error) {
      draft.release();
      throw error;
    }
  }

  #receive(key: string, index: number, bytes: Uint8Array): Promise<void> {
    const arrival = this.#arrivals.get(key) ?? this.#open(key);
    arrival.usedMs = this.context.clock.monotonicMs();
    let write = arrival.writes.get(index);
    if (!write) {
      write = arrival.draft.then((draft) => draft.write(index * CHUNK_BYTES, bytes));
      arrival.writes.set(index, write);
      arrival.sizeBytes += bytes.length;
    }
    return write;
  }

  #open(key: string): Arrival {
    if (this.#arrivals.size >= MAX_OPEN)
      throw new FogError('overloaded', 'too many objects are arriving at once');
    const arrival = { draft: this.context.contents.draft(), writes: new Map(), sizeBytes: 0, usedMs: 0 };
    this.#arrivals.set(key, arrival);
    return arrival;
  }

  async #discard(key: string): Promise<void> {
    const arrival = this.#arrivals.get(key);
    if (!arrival) return;
    this.#arrivals.delete(key);
    await Promise.allSettled(arrival.writes.values());
    (await arrival.draft).release();
  }
}
