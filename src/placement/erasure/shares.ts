// One site asks another which fragment of a version it holds, or to take one.
import * as z from 'zod';
import { fragmentBytes, fragmentOf } from '../../coding/stripes.ts';
import type { BucketRow } from '../../location/bucket-table.ts';
import type { Context } from '../../location/context.ts';
import type { Location } from '../../location/location.ts';
import { CHUNK_TIMEOUT_MS } from '../../location/pipeline.ts';
import { identityOf } from '../../location/state.ts';
import { method } from '../../peer/peers.ts';
import { redundancySchema } from '../../resources/plan.ts';
import { KeyedLock } from '../../runtime/concurrency.ts';
import { FogError, isFogError } from '../../runtime/errors.ts';
import { attributesSchema } from '../../store/attributes.ts';
import type { Staged } from '../../store/contents.ts';
import { DAMAGED, type Entry } from '../../store/entries.ts';
import { codeName, type Fragment, isIn, manifestOf } from '../../store/shares.ts';
import { bucketIdOf, objectIdSchema, stampSchema } from '../../store/versions.ts';
import { type Pace, paced } from '../pace.ts';
import { layoutOf } from '../policies.ts';
import { codeOf, eraOf, mayHold, rankedBefore } from '../policy.ts';
import type { Quota } from '../quota.ts';
import { cargoSchema, type Shipments } from '../shipments.ts';
import type { Pieces } from './pieces.ts';
import { type Rebuilds, rebuildSchema } from './rebuilds.ts';

const place = z.number().int().nonnegative();

const questionSchema = z.object({
  id: objectIdSchema,
  stamp: stampSchema,
  code: redundancySchema,
  /** Of the plan that gave the asker that code. */
  epoch: z.number(),
  /** The sites chosen to hold the fragments (the team), then the others that have been asked. */
  placed: z.array(z.string()),
});

const errandSchema = z.object({
  place,
  /** The receiver's fragment is spare, since in this era a site ranked before it had the same one. */
  spare: z.object({ place, keeper: z.string(), era: z.string() }).optional(),
});

const takeSchema = questionSchema.extend({
  ...errandSchema.shape,
  attributes: attributesSchema,
  source: z.union([cargoSchema, rebuildSchema]),
});

const answerSchema = z.object({
  /** The sound fragment that the site now holds. */
  held: z.object({ place, era: z.string() }).optional(),
  /** The sites that it knows to have been asked. */
  placed: z.array(z.string()).optional(),
  newer: stampSchema.optional(),
  /** No other site would do better: the bytes cannot be had, or the bucket no longer has that code. */
  hopeless: z.boolean().optional(),
});

export type Question = z.infer<typeof questionSchema>;
export type Errand = z.infer<typeof errandSchema>;
export type Answer = z.infer<typeof answerSchema>;
type Take = z.infer<typeof takeSchema>;

const PROBE = method('fragment.probe', questionSchema, answerSchema);
const TAKE = method('fragment.take', takeSchema, answerSchema, 'bulk');

export class Shares {
  /** Every holder that sees a fragment missing asks the same site for it, which then rebuilds it once. */
  readonly #takes = new KeyedLock();

  constructor(
    private readonly context: Context,
    private readonly parts: Location & {
      shipments: Shipments;
      quota: Quota;
      rebuilds: Rebuilds;
      pieces: Pieces;
    },
  ) {
    const admit = async <T>({ id }: Question, from: string, handle: () => Promise<T>): Promise<T> => {
      await parts.holder.requireServing();
      await parts.buckets.resolve(bucketIdOf(id), from);
      return handle();
    };
    context.peers.handle(PROBE, (question, from) => admit(question, from, () => this.#settle(question)));
    context.peers.handle(TAKE, (take, from) => admit(take, from, () => this.#receive(take, from)));
  }

  probe(to: string, question: Question): Promise<Answer> {
    return this.parts.liveness.ask(to, PROBE, question);
  }

  /** Sends the fragment if this site has it or a copy to make it from. Otherwise the other site rebuilds it. */
  async give(to: string, question: Question, errand: Errand, entry: Entry, pace?: Pace): Promise<Answer> {
    const { contents, tables } = this.context;
    const { liveness, shipments, holder, rebuilds } = this.parts;
    const { id, stamp, code } = question;
    const { share } = entry;
    const attributes = entry.copy?.attributes ?? share?.attributes;
    if (!attributes) return { hopeless: true };
    const ask = (source: Take['source'], timeoutMs = CHUNK_TIMEOUT_MS): Promise<Answer> =>
      liveness.ask(to, TAKE, { ...question, ...errand, attributes, source }, timeoutMs);

    const own = soundIn(entry, code);
    const same = own?.place === errand.place ? own : undefined;
    const content = (same ?? entry.copy)?.content;
    const release = contents.hold(content ?? []);
    try {
      if (!content || (!same && (await tables.get(DAMAGED, id)) === stamp.version))
        return share ? await rebuilds.request(stamp, manifestOf(share), pace, ask) : { hopeless: true };
      const body = same ? contents.read(content) : fragmentOf(contents.read(content), { code, ...errand });
      return await shipments.send(to, paced(body, pace), (cargo) => ask(cargo));
    } catch (error) {
      if (!isFogError(error, 'damaged')) throw error;
      await (same
        ? this.parts.pieces.reportDamage(id, stamp.version, same)
        : holder.reportDamage(id, stamp.version));
      return { hopeless: true };
    } finally {
      release();
    }
  }

  async #receive(take: Take, from: string): Promise<Answer> {
    const { id, stamp, code, source } = take;
    const { shipments, rebuilds, quota } = this.parts;
    const store = async (stage: () => Promise<Staged | undefined>): Promise<Answer> =>
      quota.admit(id, fragmentBytes(code, stamp.sizeBytes), async () => {
        const staged = await stage();
        if (!staged) return { hopeless: true };
        const fragment = { code, place: take.place, content: staged.content };
        return this.#settle(take, { ...take, fragment }).finally(staged.release);
      });
    if (!('manifest' in source)) {
      const staged = await shipments.unload(from, source);
      return store(async () => staged).finally(staged.release);
    }
    return this.#takes.run(id, async () => {
      const answer = await this.#settle(take);
      if (answer.newer || answer.hopeless || (answer.held && answer.held.place !== take.spare?.place))
        return answer;
      return store(() => rebuilds.stage(id, stamp, source, (object) => fragmentOf(object, take)));
    });
  }

  /** Notes where the other fragments are, stores the one that has come if it is wanted, and says what is held. */
  async #settle(question: Question, arrival?: Take & { fragment: Fragment }): Promise<Answer> {
    const { site, observer } = this.context;
    const { id, stamp, code } = question;
    let answer: Answer = {};
    await this.parts.ledger.update(id, async (entry, tx, bucket) => {
      const { view } = this.context;
      if (!mayHold(view, bucket, site) || (await identityOf(tx)).epoch !== view.plan.epoch)
        throw new FogError('unavailable', `${site} cannot take a fragment now`);
      const wanted = codeOf(view, bucket, stamp.sizeBytes);
      const agrees = wanted !== undefined && codeName(wanted) === codeName(code);
      if (!agrees && view.plan.epoch < question.epoch)
        throw new FogError('unavailable', `${site} has an old plan`);
      answer = {};
      if (entry && entry.stamp.version > stamp.version) answer = { newer: entry.stamp };
      else if (!agrees) answer = { hopeless: true };
      if (answer.newer || answer.hopeless) return undefined;

      const era = eraOf(view.plan.epoch, bucket);
      const { copy, share } = entry?.stamp.version === stamp.version ? entry : NOTHING;
      const hints = share?.placed.filter((name) => view.site(name)) ?? [];
      const placed = [...new Set([...question.placed, ...hints])];
      const held = soundIn({ share }, code);
      if (!arrival || (held && !this.#isSpare(held, arrival, bucket, era))) {
        answer = { held: held && { place: held.place, era }, placed };
        const gist = (sites: string[]): string => [sites.length, ...sites.slice(0, code.of)].join();
        // A holder outside the team writes even if nothing is new, since the write has the repair look at its fragment.
        const isNews =
          share && (gist(placed) !== gist(share.placed) || (held && placed.indexOf(site) >= code.of));
        return isNews ? { stamp, copy, share: { ...share, placed } } : undefined;
      }
      answer = { held: { place: arrival.place, era } };
      if (share?.fragments.find(isIn(code))?.damaged)
        tx.afterCommit(() => observer.damage({ repaired: true }));
      const fragments = [arrival.fragment, ...(share?.fragments.filter((each) => !isIn(code)(each)) ?? [])];
      return { stamp, copy, share: { attributes: arrival.attributes, fragments, placed } };
    });
    return answer;
  }

  /** Of two sites with one fragment, only the later may give it up, so they cannot both do so. */
  #isSpare(held: Fragment, { id, stamp, spare }: Take, bucket: BucketRow, era: string): boolean {
    if (spare?.place !== held.place || spare.era !== era) return false;
    const { view, site } = this.context;
    const { ranked } = layoutOf(view, bucket, id, stamp.version);
    return rankedBefore(ranked, site).includes(spare.keeper);
  }
}

const NOTHING: Pick<Entry, 'copy' | 'share'> = {};

function soundIn({ share }: Pick<Entry, 'share'>, code: Question['code']): Fragment | undefined {
  return share?.fragments.filter(({ damaged }) => !damaged).find(isIn(code));
}
