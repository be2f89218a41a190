// One site asks another to pin a version. The bytes follow only if the other lacks them.
import { z } from 'zod';
import type { Context } from '../location/context.ts';
import { CHUNK_BYTES } from '../location/holder.ts';
import type { Location } from '../location/location.ts';
import { CHUNK_TIMEOUT_MS } from '../location/pipeline.ts';
import { identityOf } from '../location/state.ts';
import { method } from '../peer/peers.ts';
import { FogError, isFogError } from '../runtime/errors.ts';
import { attributesSchema } from '../store/attributes.ts';
import type { Content } from '../store/content.ts';
import { DAMAGED, type Entry } from '../store/entries.ts';
import { bucketIdOf, objectIdSchema, stampSchema } from '../store/versions.ts';
import { eraOf, mayHold } from './policy.ts';
import type { Quota } from './quota.ts';
import { cargoSchema, type Shipments } from './shipments.ts';

const offerSchema = z.object({
  id: objectIdSchema,
  stamp: stampSchema,
  placed: z.array(z.string()),
  copy: z.object({ attributes: attributesSchema, cargo: cargoSchema }).optional(),
});

const replySchema = z.object({
  /** Present if the site now has the version pinned, or has the tombstone. */
  era: z.string().optional(),
  newer: stampSchema.optional(),
});

type Offer = z.infer<typeof offerSchema>;
export type Reply = z.infer<typeof replySchema>;

const PLACE = method('place', offerSchema, replySchema, 'bulk');

export class Offers {
  constructor(
    private readonly context: Context,
    private readonly parts: Location & { shipments: Shipments; quota: Quota },
  ) {
    context.peers.handle(PLACE, (offer, from) => this.#receive(offer, from));
  }

  /** `likelyHeld` saves sending a small object's bytes with the first message. */
  async make(
    to: string,
    id: string,
    { stamp, copy }: Entry,
    placed: string[],
    likelyHeld: boolean,
  ): Promise<Reply> {
    const { contents } = this.context;
    const { liveness, shipments, holder } = this.parts;
    const ask = (copy?: Offer['copy']): Promise<Reply> =>
      liveness.ask(to, PLACE, { id, stamp, placed, copy }, CHUNK_TIMEOUT_MS);
    if (!copy) return ask();
    const release = contents.hold(copy.content);
    try {
      const reply = likelyHeld || stamp.sizeBytes >= CHUNK_BYTES ? await ask() : {};
      if (reply.era || reply.newer) return reply;
      return await shipments.send(to, contents.read(copy.content), (cargo) =>
        ask({ attributes: copy.attributes, cargo }),
      );
    } catch (error) {
      if (isFogError(error, 'damaged')) await holder.reportDamage(id, stamp.version);
      throw error;
    } finally {
      release();
    }
  }

  async #receive(offer: Offer, from: string): Promise<Reply> {
    const { buckets, holder, shipments, quota, ledger } = this.parts;
    const { id, stamp, copy } = offer;
    await holder.requireServing();
    await buckets.resolve(bucketIdOf(id), from);
    if (stamp.deleted) {
      if (!(await ledger.learn(id, stamp, { announce: true })))
        throw new FogError('no-such-bucket', 'the bucket is gone');
      return { era: 'any' };
    }
    const staged = copy && (await shipments.unload(from, copy.cargo));
    try {
      return await quota.admit(id, stamp.sizeBytes, () => this.#pin(offer, staged?.content));
    } finally {
      staged?.release();
    }
  }

  async #pin({ id, stamp, placed, copy }: Offer, content: Content | undefined): Promise<Reply> {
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
      const source = sound ?? (copy && content && { attributes: copy.attributes, content });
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
