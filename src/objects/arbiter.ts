// Conditional writes to a global bucket. The bytes stay at the writer, so the root cannot make the write itself.
// It checks the condition and reserves the key; the writer commits and confirms. A reservation that is not
// confirmed is settled with its writer, who either has committed or from then on cannot.
import * as z from 'zod';
import { requireBucket } from '../location/bucket-table.ts';
import type { Context } from '../location/context.ts';
import { noticeOf } from '../location/ledger.ts';
import type { Location } from '../location/location.ts';
import { objectHash } from '../location/names.ts';
import { type Batch, batchSchema } from '../location/notices.ts';
import { RECORDS, recordSchema } from '../location/records.ts';
import { identityOf } from '../location/state.ts';
import { method } from '../peer/peers.ts';
import { sleep } from '../runtime/clock.ts';
import { KeyedLock, orUndefined, succeeding } from '../runtime/concurrency.ts';
import { FogError } from '../runtime/errors.ts';
import { tickSchema } from '../runtime/hybrid-clock.ts';
import { ENTRIES } from '../store/entries.ts';
import { type Transaction, table } from '../store/tables.ts';
import { bucketIdOf, objectIdSchema, tickOf } from '../store/versions.ts';
import type { Condition } from './api.ts';
import { conditionSchema, requireCondition } from './conditions.ts';

const POLL_MS = 5;
/** How long a writer has to confirm, beyond its round trips, before it is asked to settle. */
const CONFIRM_MS = 2_000;
const TIDY_EVERY_MS = 60_000;

/** At the root, by object id. `tick` is the one that the writer's version will have. */
const RESERVATIONS = table<{ site: string; tick: string }>('reservation');

/** At a writer: no reservation up to this tick may commit. Keys share 256 rows, so that none needs collecting. */
const FENCES = table<string>('fence');
const fenceOf = (id: string): string => objectHash(id).slice(0, 2);

const reservation = z.object({ id: objectIdSchema, tick: tickSchema });

/** Each message from a writer has `own`, what its entry says of the object. */
const RESERVE = method(
  'condition.reserve',
  z.object({ id: objectIdSchema, condition: conditionSchema, own: batchSchema }),
  z.object({ tick: tickSchema, term: z.number() }),
);
const CONFIRM = method(
  'condition.confirm',
  reservation.extend({ term: z.number(), own: batchSchema }),
  z.void(),
);
const SETTLE = method('condition.settle', reservation, batchSchema);
const WITNESS = method('condition.witness', z.object({ id: objectIdSchema, record: recordSchema }), z.void());

export class Arbiter {
  readonly #lock = new KeyedLock();

  constructor(
    private readonly context: Context,
    private readonly parts: Location,
  ) {
    const { peers, tables, workers } = context;
    peers.handle(RESERVE, async ({ id, condition, own }, from) => {
      await parts.buckets.resolve(bucketIdOf(id), from);
      await parts.notices.receive(from, own);
      return this.#lock.run(id, () => this.#reserve(id, condition, from));
    });
    peers.handle(CONFIRM, async ({ id, tick, term, own }, from) => {
      await this.#release(id, tick, from, own);
      await parts.authority.vouch(bucketIdOf(id), () => this.#secure(id));
      if (context.view.plan.term !== term)
        throw new FogError('unavailable', 'the root changed during the write');
    });
    peers.handle(SETTLE, async ({ id, tick }) => {
      await tables.transactOn(id, async (tx) => {
        if (tick > ((await tx.get(FENCES, fenceOf(id))) ?? '')) tx.put(FENCES, fenceOf(id), tick);
      });
      return this.#own(id);
    });
    peers.handle(WITNESS, async ({ id, record }, from) => {
      if (!(await parts.buckets.resolve(bucketIdOf(id), from))) return;
      await tables.transactOn(id, (tx) => parts.records.merge(tx, id, record));
      if (!context.view.isKeeper) await parts.ledger.learn(id, record.stamp, { announce: true });
    });
    workers.start('reservations', async () => {
      for await (const [id] of tables.rows(RESERVATIONS)) await orUndefined(this.#awaitRelease(id));
      return TIDY_EVERY_MS;
    });
  }

  /**
   * Runs `write` if the condition holds. It must give its version the tick, and call `guard` in its transaction.
   * The root picks the tick, so a write that outlives that root's authority loses to those decided after it.
   */
  async conditionally<T>(
    id: string,
    condition: Condition,
    write: (tick: string, guard: (tx: Transaction) => Promise<void>) => Promise<T>,
  ): Promise<T> {
    const { liveness } = this.parts;
    const { root } = this.context.view.plan;
    const { tick, term } = await liveness.ask(root, RESERVE, { id, condition, own: await this.#own(id) });
    const guard = async (tx: Transaction): Promise<void> => {
      if (tick <= ((await tx.get(FENCES, fenceOf(id))) ?? ''))
        throw new FogError('overloaded', 'the write took too long');
    };
    // If the write fails, its commit may still be in doubt, so the reservation is left to be settled.
    const result = await write(tick, guard);
    await liveness.ask(root, CONFIRM, { id, tick, term, own: await this.#own(id) });
    return result;
  }

  async #own(id: string): Promise<Batch> {
    const { tables } = this.context;
    const [{ disk, reconciling }, entry] = await Promise.all([identityOf(tables), tables.get(ENTRIES, id)]);
    return { disk, suspect: reconciling, notices: entry ? [noticeOf(id, entry)] : [] };
  }

  async #reserve(id: string, condition: Condition, site: string): Promise<{ tick: string; term: number }> {
    const { tables, hlc } = this.context;
    await this.parts.authority.require(bucketIdOf(id));
    await this.#awaitRelease(id);
    const { term } = this.context.view.plan;
    const outcome = await this.parts.authority.vouch(bucketIdOf(id), () =>
      tables
        .transactOn(id, async (tx) => {
          if ((await requireBucket(tx, id)).home)
            throw new FogError('unavailable', 'the bucket has been given a home');
          if (await tx.get(RESERVATIONS, id))
            throw new FogError('overloaded', 'another write has reserved the key');
          const record = await tx.get(RECORDS, id);
          requireCondition(condition, record?.stamp);
          if (record) hlc.observe(tickOf(record.stamp.version));
          const tick = hlc.tick();
          tx.put(RESERVATIONS, id, { site, tick });
          return { tick };
        })
        // A refusal needs the authority just as much.
        .catch((error: unknown) => ({ error })),
    );
    if ('error' in outcome) throw outcome.error;
    return { ...outcome, term };
  }

  async #awaitRelease(id: string): Promise<void> {
    const { tables, clock } = this.context;
    const { liveness } = this.parts;
    const held = await tables.get(RESERVATIONS, id);
    if (!held) return;
    const { site, tick } = held;
    const deadlineMs = clock.monotonicMs() + CONFIRM_MS + liveness.patienceMs(site);
    while (clock.monotonicMs() < deadlineMs && liveness.isReachable(site)) {
      await sleep(clock, POLL_MS);
      if ((await tables.get(RESERVATIONS, id))?.tick !== tick) return;
    }
    const own = this.context.view.site(site) && (await liveness.ask(site, SETTLE, { id, tick }));
    await this.#release(id, tick, site, own);
  }

  async #release(id: string, tick: string, writer: string, own: Batch | undefined): Promise<void> {
    if (own) await this.parts.notices.receive(writer, own);
    await this.context.tables.transactOn(id, async (tx) => {
      if ((await tx.get(RESERVATIONS, id))?.tick === tick) tx.delete(RESERVATIONS, id);
    });
  }

  /** Makes sure that any later root will know the record: the standby has it, or else a majority does. */
  async #secure(id: string): Promise<void> {
    const { view, tables, site } = this.context;
    const { liveness, heartbeats, ledger } = this.parts;
    const { standby, term } = view.plan;
    const record = await tables.get(RECORDS, id);
    if (!record) throw new FogError('unavailable', 'the index changed during the write');
    const tell = (sites: string[]): Promise<string[]> =>
      succeeding(
        sites.filter((other) => liveness.isReachable(other)),
        (other) => liveness.ask(other, WITNESS, { id, record }),
      );
    if (
      standby !== null &&
      heartbeats.lastFrom(standby)?.completeTerm === term &&
      (await tell([standby])).length > 0
    )
      return;
    await ledger.learn(id, record.stamp, { announce: true });
    if (!view.isMajority([site, ...(await tell(view.others))])) {
      throw new FogError('unavailable', 'too few sites can be reached to make the write safe');
    }
  }
}
