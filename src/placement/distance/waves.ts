// Dissemination over the site links. A wave carries no bytes: it comes back with the sites that have the object
// and those that would store it.
import * as z from 'zod';
import { requireBucket } from '../../location/bucket-table.ts';
import type { Context } from '../../location/context.ts';
import type { Location } from '../../location/location.ts';
import { method } from '../../peer/peers.ts';
import { orUndefined } from '../../runtime/concurrency.ts';
import { randomId } from '../../runtime/random.ts';
import { ENTRIES } from '../../store/entries.ts';
import { objectIdSchema, versionSchema } from '../../store/versions.ts';
import { candidates } from '../policy.ts';
import { Dissemination, type Verdict } from './dissemination.ts';
import { onward, overLinks, strengthOf, waveSchema } from './links.ts';
import type { Room } from './room.ts';

/** The time that a wave has to cross the fog and come back. */
const WAVE_MS = 30_000;
/** The longest hold period is this many of the sender's slowest round trips, so a repeat can arrive within it. */
const HOLD_TRIPS = 2;

const count = z.number().int().nonnegative();

const objectSchema = z.object({
  id: objectIdSchema,
  version: versionSchema,
  sizeBytes: count,
  /** Only a new object may push another out. If a repair could, two objects might take turns for ever. */
  isNew: z.boolean(),
});

const frameSchema = z.object({
  object: objectSchema,
  registration: z.object({ wave: waveSchema, hops: count, fromCopy: count }),
  strength: z.number().min(0).max(1),
  rangeMs: z.number().nonnegative(),
});

/** A site says nothing if it neither has the object, nor wants it, nor lacks the room for it. */
const responseSchema = z.object({
  site: z.string(),
  says: z.enum(['holds', 'stores', 'full']),
  occupancy: z.number(),
});

type Frame = z.infer<typeof frameSchema>;
export type Response = z.infer<typeof responseSchema>;

const REGISTER = method('distance.register', frameSchema, z.array(responseSchema));

export class Waves {
  readonly #dissemination: Dissemination<string>;

  constructor(
    private readonly context: Context,
    private readonly parts: Location & { room: Room },
  ) {
    this.#dissemination = new Dissemination(overLinks(context));
    context.peers.handle(REGISTER, (frame, from) => this.#hear(frame, from));
  }

  /** The responses of the other sites. Those behind a message that was lost are absent. */
  send(object: Frame['object'], hops: number): Promise<Response[]> {
    return this.#pass(
      { object, registration: this.#dissemination.begin(randomId(this.context.random), hops) },
      [],
    );
  }

  async #hear({ object, registration, strength, rangeMs }: Frame, from: string): Promise<Response[]> {
    const { tables, site } = this.context;
    await this.parts.holder.requireServing();
    const [entry, { occupancy, hasRoom, canMakeRoom }] = await Promise.all([
      tables.get(ENTRIES, object.id),
      this.parts.room.standing(object.id, object.sizeBytes),
    ]);
    const holds = entry?.stamp.version === object.version && entry.copy?.pinned === true;
    const willing = object.isNew ? canMakeRoom : hasRoom;
    const verdict = await new Promise<Verdict<string> | undefined>((resolve) => {
      const hearing = { message: registration, from, strength };
      if (!this.#dissemination.hear(hearing, { occupancy, holds, willing }, HOLD_TRIPS * rangeMs, resolve))
        resolve(undefined);
    });
    if (verdict?.fromCopy === undefined) return [];
    const { store, fromCopy, heardFrom } = verdict;
    const responses = await this.#pass({ object, registration: { ...registration, fromCopy } }, heardFrom);
    if (holds || store || !willing)
      responses.push({ site, says: holds ? 'holds' : store ? 'stores' : 'full', occupancy });
    return responses;
  }

  async #pass(
    { object, registration }: Pick<Frame, 'object' | 'registration'>,
    heardFrom: readonly string[],
  ): Promise<Response[]> {
    const { liveness } = this.parts;
    const sites = new Set(candidates(this.context.view, await requireBucket(this.context.tables, object.id)));
    const neighbours = onward(
      this.context,
      (site) => sites.has(site) && liveness.isReachable(site),
      heardFrom,
    );
    const rangeMs = Math.max(0, ...neighbours.map(({ rttMs }) => rttMs));
    const calls = neighbours.map(({ site, hops, rttMs }) => {
      const passed = { ...registration, fromCopy: registration.fromCopy + hops - 1 };
      const frame = { object, registration: passed, strength: strengthOf(rttMs, rangeMs), rangeMs };
      return orUndefined(liveness.ask(site, REGISTER, frame, WAVE_MS));
    });
    return (await Promise.all(calls)).flatMap((responses) => responses ?? []);
  }
}
