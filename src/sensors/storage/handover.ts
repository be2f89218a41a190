// A site that is being removed takes no writes, yet its gateway may still have readings that it has acknowledged.
// Those go to another site, and the removal waits until the gateway has closed its doors and has none left.
import * as z from 'zod';
import type { Context } from '../../location/context.ts';
import { bytesSchema } from '../../location/holder.ts';
import type { Liveness } from '../../location/liveness.ts';
import { method } from '../../peer/peers.ts';
import { FogError } from '../../runtime/errors.ts';
import { packBatch, unpackBatch } from '../batch.ts';
import type { Reading } from '../reading.ts';

/** A gateway calls each second. One that has not called for this long is not waited for. */
const GATEWAY_SILENCE_MS = 3000;
/** However long their names and texts, this many fit in a message. */
const READINGS_PER_MESSAGE = 4000;

const HAND_OVER = method(
  'sensors.hand-over',
  z.object({ stream: z.string(), batch: bytesSchema }),
  z.null(),
  'bulk',
);

export class Handover {
  #gatewayBusyMs: number;

  /** `keep` stores readings here under the name of the site that took them. */
  constructor(
    private readonly context: Context,
    private readonly liveness: Liveness,
    keep: (stream: string, readings: Reading[], site: string) => Promise<void>,
  ) {
    // A site that has just started has yet to hear from its gateway.
    this.#gatewayBusyMs = context.clock.monotonicMs();
    context.peers.handle(HAND_OVER, async ({ stream, batch }, from) => {
      await keep(stream, unpackBatch(Buffer.from(batch)), from);
      return null;
    });
  }

  async send(stream: string, readings: readonly Reading[]): Promise<void> {
    const { view, site } = this.context;
    const heir = view
      .byDistance(view.others)
      .find((other) => view.isStaying(other) && this.liveness.isReachable(other));
    if (!heir) throw new FogError('unavailable', `${site} is being removed, and reaches no site that stays`);
    for (let start = 0; start < readings.length; start += READINGS_PER_MESSAGE) {
      const batch = packBatch(readings.slice(start, start + READINGS_PER_MESSAGE));
      await this.liveness.ask(heir, HAND_OVER, { stream, batch });
    }
  }

  /** The gateway still takes readings, or has some. */
  noteBusyGateway(): void {
    this.#gatewayBusyMs = this.context.clock.monotonicMs();
  }

  get isGatewayBusy(): boolean {
    return this.context.clock.monotonicMs() - this.#gatewayBusyMs < GATEWAY_SILENCE_MS;
  }
}
