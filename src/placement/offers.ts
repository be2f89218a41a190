// One site asks another to pin a version. The bytes follow only if the other lacks them.
import * as z from 'zod';
import type { Context } from '../location/context.ts';
import { CHUNK_BYTES } from '../location/holder.ts';
import type { Location } from '../location/location.ts';
import { CHUNK_TIMEOUT_MS } from '../location/pipeline.ts';
import { identityOf } from '../location/state.ts';
import { method } from '../peer/peers.ts';
import { KeyedLock } from '../runtime/concurrency.ts';
import { FogError, isFogError } from '../runtime/errors.ts';
import { attributesSchema } from '../store/attributes.ts';
import { type Copy, DAMAGED, type Entry } from '../store/entries.ts';
import { manifestOf } from '../store/shares.ts';
import { bucketIdOf, objectIdSchema, stampSchema } from '../store/versions.ts';
import { type Rebuilds, rebuildSchema } from './erasure/rebuilds.ts';
import { type Pace, paced } from './pace.ts';
import { eraOf, mayHold } from './policy.ts';
import type { Quota } from './quota.ts';
import type { Scrub } from './scrub.ts';
import { cargoSchema, type Shipments } from './shipments.ts';

const offerSchema = z.object({
  id: objectIdSchema,
  stamp: stampSchema,
  placed: z.array(z.string()),
  copy: z.object({ attributes: attributesSchema, cargo: cargoSchema }).optional(),
  /** From a site that has only a fragment. */
  coded: z.object({ attributes: attributesSchema, rebuild: rebuildSchema }).optional(),
});

const replySchema = z.object({
  /** Present if the site now has the version pinned, or has the tombstone. */
  era: z.string().optional(),
  newer: stampSchema.optional(),
  /** Its fragments cannot be gathered, and no other site would do better. */
  hopeless: z.boolean().optional(),
});

type Offer = z.infer<typeof offerSchema>;
export type Reply = z.infer<typeof replySchema>;

const PLACE = method('place', offerSchema, replySchema, 'bulk');

export class Offers {
  readonly #rebuilding = new KeyedLock();

  constructor(
    private readonly context: Context,
    private readonly parts: Location & {
      shipments: Shipments;
      quota: Quota;
      rebuilds: Rebuilds;
      scrub: Scrub;
    },
  ) {
    context.peers.handle(PLACE, (offer, from) => this.#receive(offer, from));
  }

  /** `likelyHeld` saves sending a small object's bytes with the first message. */
  async make(
    to: string,
    id: string,
    { stamp, copy, share }: Entry,
    placed: string[],
    likelyHeld: boolean,
    pace?: Pace,
  ): Promise<Reply> {
    const { contents } = this.context;
    const { liveness, shipments, holder, rebuilds } = this.parts;
    const ask = (bytes: Pick<Offer, 'copy' | 'coded'> = {}, timeoutMs = CHUNK_TIMEOUT_MS): Promise<Reply> =>
      liveness.ask(to, PLACE, { id, stamp, placed, ...bytes }, timeoutMs);
    if (!copy) {
      const reply = await ask();
      if (!share || reply.era || reply.newer) return reply;
      return rebuilds.request(stamp, manifestOf(share), pace, (rebuild, timeoutMs) =>
        ask({ coded: { attributes: share.attributes, rebuild } }, timeoutMs),
      );
    }
    const release = contents.hold(copy.content);
    try {
      const reply = likelyHeld || stamp.sizeBytes >= CHUNK_BYTES ? await ask() : {};
      if (reply.era || reply.newer) return reply;
      return await shipments.send(to, paced(contents.read(copy.content), pace), (cargo) =>
        ask({ copy: { attributes: copy.attributes, cargo } }),
      );
    } catch (error) {
      if (isFogError(error, 'damaged')) await holder.reportDamage(id, stamp.version);
      throw error;
    } finally {
      release();
    }
  }

  async #receive(offer: Offer, from: string): Promise<Reply> {
    const { buckets, holder, shipments, quota, ledger, scrub } = this.parts;
    const { id, stamp, copy } = offer;
    await holder.requireServing();
    await buckets.resolve(bucketIdOf(id), from);
    if (stamp.deleted) {
      if (!(await ledger.learn(id, stamp, { announce: true })))
        throw new FogError('no-such-bucket', 'the bucket is gone');
      return { era: 'any' };
    }
    const held = await holder.entry(id);
    if (held?.stamp.version === stamp.version) await scrub.isFitToPin(id, held);
    if (offer.coded) return this.#rebuild(offer, offer.coded);
    const staged = copy && (await shipments.unload(from, copy.cargo));
    const arrival = staged && { attributes: copy.attributes, content: staged.content };
    try {
      return await quota.admit(id, stamp.sizeBytes, () => this.#pin(offer, arrival));
    } finally {
      staged?.release();
    }
  }

  /** Every holder of a fragment asks, and the first has it done. */
  #rebuild(offer: Offer, { attributes, rebuild }: NonNullable<Offer['coded']>): Promise<Reply> {
    const { quota, rebuilds } = this.parts;
    const { id, stamp } = offer;
    return this.#rebuilding.run(id, () =>
      quota.admit(id, stamp.sizeBytes, async () => {
        const reply = await this.#pin(offer, undefined);
        if (reply.era || reply.newer) return reply;
        const staged = await rebuilds.stage(id, stamp, rebuild);
        if (!staged) return { hopeless: true };
        return this.#pin(offer, { attributes, content: staged.content }).finally(staged.release);
      }),
    );
  }

  async #pin(
    { id, stamp, placed }: Offer,
    arrival: Pick<Copy, 'attributes' | 'content'> | undefined,
  ): Promise<Reply> {
    const { site } = this.context;
    let reply: Reply = {};
    await this.parts.ledger.update(id, async (entry, tx, bucket) => {
      const { view } = this.context;
      if (!mayHold(view, bucket, site) || (await identityOf(tx)).epoch !== view.plan.epoch) {
        throw new FogError('unavailable', `${site} cannot take a copy now`);
      }
      reply = entry && entry.stamp.version > stamp.version ? { newer: entry.stamp } : {};
      if (reply.newer) return undefined;
      const held = entry?.stamp.version === stamp.version ? entry.copy : undefined;
      const sound = held && (await tx.get(DAMAGED, id)) !== stamp.version ? held : undefined;
      const source = sound ?? arrival;
      if (!source) return undefined;
      reply = { era: eraOf(view.plan.epoch, bucket) };
      const known = [...new Set([...(held?.placed ?? []), ...placed])];
      if (sound?.pinned && known.length === sound.placed?.length) return undefined;
      if (held && !sound) this.parts.ledger.mended(tx, id);
      return { stamp, copy: { ...source, pinned: true, placed: known } };
    });
    return reply;
  }
}
