// Delivers the items that this site owes. Each holder has its own round, so a silent one delays no other.
import * as z from 'zod';
import type { Context } from '../../location/context.ts';
import type { Liveness } from '../../location/liveness.ts';
import { method } from '../../peer/peers.ts';
import { sleep } from '../../runtime/clock.ts';
import { KeyedLock, SingleFlight, succeeding } from '../../runtime/concurrency.ts';
import type { Worker } from '../../runtime/workers.ts';
import { type Item, itemSchema } from './item.ts';
import type { Overlay } from './overlay.ts';
import { OWED, type Shelf } from './shelf.ts';

const RETRY_MS = 1_000;
/** A sensor that reports faster than this costs one delivery for all its readings in between. */
const PACE_MS = 200;

const STORE = method(
  'fleet.store',
  z.object({ epoch: z.number(), items: z.array(itemSchema) }),
  z.void(),
  'bulk',
);

export class Courier {
  readonly wake: Worker['wake'];
  readonly #lock = new KeyedLock();
  /** By holder, the round that the worker started. */
  readonly #background = new SingleFlight<unknown>();

  constructor(
    private readonly context: Context,
    private readonly parts: { liveness: Liveness; shelf: Shelf; overlay(): Overlay; onStored(): void },
  ) {
    const { peers, workers, tables, clock } = context;
    peers.handle(STORE, ({ epoch, items }) => parts.shelf.receive(epoch, items).then(parts.onStored));
    this.wake = workers.start('fleet delivery', async (signal) => {
      const holders = await tables.groups(OWED);
      if (holders.length === 0) return context.idleMs;
      for (const holder of holders)
        workers.spawn('fleet delivery', () => this.#background.run(holder, () => this.#deliver(holder)));
      await sleep(clock, PACE_MS, signal);
      return RETRY_MS;
    }).wake;
    parts.liveness.onReturn(this.wake);
  }

  /** Delivers all that is owed now, and gives the holders that did not take theirs. */
  async flush(): Promise<string[]> {
    const holders = await this.context.tables.groups(OWED);
    const served = await succeeding(holders, (holder) => this.#deliver(holder));
    return holders.filter((holder) => !served.includes(holder));
  }

  #deliver(holder: string): Promise<void> {
    const { liveness, shelf } = this.parts;
    return this.#lock.run(holder, async () => {
      for await (const debts of this.context.tables.pages(OWED, `${holder}/`)) {
        const [{ epoch }, overlay] = [this.context.view.plan, this.parts.overlay()];
        const rows = await Promise.all(debts.map(([debt]) => shelf.get(debt.slice(holder.length + 1))));
        // A debt may be from an earlier overlay.
        const items = rows.filter(
          (item): item is Item => !!item && overlay.holdersIn(item.type)(item.id).includes(holder),
        );
        if (items.length > 0) await liveness.ask(holder, STORE, { epoch, items });
        await shelf.paid(epoch, holder, debts);
      }
    });
  }
}
