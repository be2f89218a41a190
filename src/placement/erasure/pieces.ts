// Serves this site's fragments to readers, a stripe's piece at a time, and notes those that are damaged.
import * as z from 'zod';
import { pieceRange, stripeCount } from '../../coding/stripes.ts';
import type { Context } from '../../location/context.ts';
import { bytesSchema } from '../../location/holder.ts';
import { Loans } from '../../location/loans.ts';
import type { Location } from '../../location/location.ts';
import { method } from '../../peer/peers.ts';
import { redundancySchema } from '../../resources/plan.ts';
import { isFogError } from '../../runtime/errors.ts';
import { collect } from '../../store/blocks.ts';
import { RETAINED } from '../../store/entries.ts';
import {
  codeName,
  type Fragment,
  type FragmentId,
  fragmentIdSchema,
  isIn,
  manifestOf,
  manifestSchema,
} from '../../store/shares.ts';
import { objectIdSchema, stampSchema, versionSchema } from '../../store/versions.ts';
import { versionsIn } from '../retained.ts';

const requestSchema = z.object({
  id: objectIdSchema,
  stamp: stampSchema,
  code: redundancySchema,
  stripe: z.number().int().nonnegative(),
  /** The version has been replaced, and is being recovered. */
  retained: z.boolean(),
});

/** With or without a piece, it says whatever else could help the reader. */
const replySchema = z.object({
  piece: z.object({ place: z.number().int().nonnegative(), bytes: bytesSchema }).optional(),
  manifest: manifestSchema.optional(),
  hasCopy: z.boolean().optional(),
  newer: stampSchema.optional(),
});

type Request = z.infer<typeof requestSchema>;
type Reply = z.infer<typeof replySchema>;

export const READ_PIECE = method('fragment.read', requestSchema, replySchema, 'bulk');

/** A reader has found that the receiver's fragment passes its checks, and disagrees with the others. */
export const WRONG = method(
  'fragment.wrong',
  z.object({ id: objectIdSchema, version: versionSchema, fragment: fragmentIdSchema }),
  z.void(),
);

export class Pieces {
  readonly #loans: Loans<Fragment>;

  constructor(
    private readonly context: Context,
    private readonly parts: Location,
  ) {
    this.#loans = new Loans(context);
    context.peers.handle(READ_PIECE, (request) => this.#serve(request));
    context.peers.handle(WRONG, ({ id, version, fragment }) => this.reportDamage(id, version, fragment));
  }

  /** Marks the fragment, which has the repair rebuild it. */
  async reportDamage(id: string, version: string, { code, place }: FragmentId): Promise<void> {
    const { log, observer } = this.context;
    await this.parts.ledger.update(id, (entry, tx) => {
      const share = entry?.stamp.version === version ? entry.share : undefined;
      const found = share?.fragments.find(isIn(code));
      if (!entry || !share || found?.place !== place || found.damaged) return undefined;
      tx.afterCommit(() => {
        log.error({ object: id, version, place }, 'a stored fragment is damaged');
        observer.damage({ repaired: false });
      });
      const fragments = share.fragments.map(
        (each): Fragment => (each === found ? { ...each, damaged: true } : each),
      );
      return { ...entry, share: { ...share, fragments } };
    });
  }

  async #serve(request: Request): Promise<Reply> {
    const { id, stamp, code, retained } = request;
    const entry = await this.parts.holder.entry(id);
    const current = entry?.stamp.version === stamp.version ? entry : undefined;
    const old = retained ? await this.context.tables.get(RETAINED, id) : undefined;
    const { share } = versionsIn(old).find((each) => each.stamp.version === stamp.version) ?? current ?? {};
    const loan = `${codeName(code)}/${stamp.version}/${id}`;
    const fragment = share?.fragments.find(isIn(code)) ?? this.#loans.get(loan);
    if (fragment && stripeCount(stamp.sizeBytes) > 1) this.#loans.lend(loan, fragment);
    return {
      piece: fragment && { place: fragment.place, bytes: await this.#read(request, fragment) },
      manifest: share && manifestOf(share),
      hasCopy: current?.copy !== undefined,
      newer: entry && entry.stamp.version > stamp.version ? entry.stamp : undefined,
    };
  }

  async #read({ id, stamp, code, stripe }: Request, fragment: Fragment): Promise<Buffer> {
    const { contents } = this.context;
    const release = contents.hold(fragment.content);
    try {
      return await collect(contents.read(fragment.content, pieceRange(code, stamp.sizeBytes, stripe)));
    } catch (error) {
      if (isFogError(error, 'damaged')) await this.reportDamage(id, stamp.version, fragment);
      throw error;
    } finally {
      release();
    }
  }
}
