// Reads one version from its fragments, each stripe from the nearest that suffice. When those fail it looks
// further: at the holders that the authority knows, and at last at every site. A full copy will also do.
import { pieceRange, stripeBytes, stripeCode, stripeCount } from '../../coding/stripes.ts';
import { authoritySite } from '../../location/authority.ts';
import type { Context } from '../../location/context.ts';
import { READ_CHUNK } from '../../location/holder.ts';
import type { Location } from '../../location/location.ts';
import { type Allowance, CHUNK_TIMEOUT_MS, pipelined } from '../../location/pipeline.ts';
import { holderSites } from '../../location/records.ts';
import { LOCATE } from '../../location/server.ts';
import { type ChunkSource, span, type Version } from '../../location/transfer.ts';
import type { Redundancy } from '../../resources/plan.ts';
import { orUndefined, SingleFlight } from '../../runtime/concurrency.ts';
import { FogError, isFogError } from '../../runtime/errors.ts';
import { codeName, type Manifest } from '../../store/shares.ts';
import { newer, originOf, type Stamp } from '../../store/versions.ts';
import { gather, type Piece } from './gather.ts';
import { READ_PIECE, WRONG } from './pieces.ts';

export type AssemblyParts = Location & { allowance: Allowance };

/** The reading of one stripe. */
interface Attempt {
  stripe: number;
  /**
   * By request, the error that it last ended in. While there is any, the version is not known to be lost. A site's
   * answer about another code or stripe must not clear one, since it says nothing of this piece.
   */
  failures: Map<string, unknown>;
}

const COPY = 'copy';

/** Names a request to a site: for a piece under some code, or for the stripe from its copy. */
const requestName = (site: string, what: Redundancy | typeof COPY): string =>
  `${site}/${what === COPY ? what : codeName(what)}`;

export class Assembly implements ChunkSource {
  /** The nearest other site that has given bytes. */
  source: string | undefined;
  readonly #codes = new Map<string, Redundancy>();
  /** The sites that may hold a fragment, and those that have said that they hold a copy. */
  readonly #holders = new Set<string>();
  readonly #copies = new Set<string>();
  /** The holders to ask first: those that the last stripe came from, or before that, those last chosen. */
  #helpful: string[];
  #hasRead = false;
  #newer: Stamp | undefined;
  readonly #lookups = new SingleFlight<boolean>();
  #first: { stripe: number; bytes: Uint8Array } | undefined;

  /** With `retained`, the version has been replaced, and its fragments are those that sites have kept back. */
  constructor(
    private readonly context: Context,
    private readonly parts: AssemblyParts,
    private readonly version: Version & { retained?: boolean },
    manifest: Manifest,
  ) {
    this.#note(manifest);
    this.#helpful = manifest.sites.slice(0, manifest.codes[0]?.of);
  }

  /** Shows that the version can be read, before a reader is told so. The stripe is kept for the transfer. */
  async open(stripe: number): Promise<Uint8Array> {
    this.#first = { stripe, bytes: await this.chunk(stripe) };
    return this.#first.bytes;
  }

  /** Whether it is beyond doubt that too few fragments are left anywhere. */
  async isLost(): Promise<boolean> {
    if (this.version.stamp.sizeBytes === 0) return false;
    return this.open(0).then(
      () => false,
      (error) => isFogError(error, 'lost'),
    );
  }

  read(): AsyncGenerator<Uint8Array> {
    const stripes = span(0, stripeCount(this.version.stamp.sizeBytes));
    return pipelined(this.context.clock, this.parts.allowance, stripes, (stripe) => this.chunk(stripe));
  }

  async chunk(stripe: number): Promise<Uint8Array> {
    if (this.#first?.stripe === stripe) return this.#first.bytes;
    const attempt: Attempt = { stripe, failures: new Map() };
    const near = await this.#fromHolders(attempt);
    if (near) return near;
    const hasAuthorityAnswered = await this.#lookups.run('', () => this.#askAuthority());
    const { view, site } = this.context;
    const strangers = [site, ...view.others].filter((name) => this.parts.liveness.isReachable(name));
    const isBeyondDoubt = (): boolean => hasAuthorityAnswered && attempt.failures.size === 0;
    const far =
      (await this.#fromHolders(attempt)) ??
      (await this.#fromHolders(attempt, strangers)) ??
      // A fragment that moved from a site not yet asked to one already asked was missed, so loss is checked twice.
      (isBeyondDoubt() ? await this.#fromHolders(attempt, strangers) : undefined);
    if (far) return far;
    if (isBeyondDoubt()) throw new FogError('lost', 'too few fragments of this object are left');
    throw refusalAfter([...attempt.failures.values()]);
  }

  #note({ codes, sites }: Manifest): void {
    for (const code of codes) this.#codes.set(codeName(code), code);
    for (const site of sites) if (this.context.view.site(site)) this.#holders.add(site);
  }

  /** Says whether it answered. */
  async #askAuthority(): Promise<boolean> {
    const { id, bucket, stamp } = this.version;
    const authority = authoritySite(this.context, bucket);
    const answer = await orUndefined(this.parts.liveness.ask(authority, LOCATE, { id, vouch: false }));
    const record = answer?.record?.stamp.version === stamp.version ? answer.record : undefined;
    this.#note({ codes: [], sites: [...holderSites(record), originOf(stamp.version)] });
    if (answer?.record && answer.record.stamp.version > stamp.version)
      this.#newer = newer(this.#newer, answer.record.stamp);
    return answer !== undefined;
  }

  /** Any `strangers` are asked all at once, with the holders. Throws if the version turns out to be replaced. */
  async #fromHolders(attempt: Attempt, strangers: string[] = []): Promise<Uint8Array | undefined> {
    const { stripe } = attempt;
    const { id, stamp, retained } = this.version;
    // Answers may name more codes, and the loop then goes on to those.
    for (const code of this.#codes.values()) {
      const bytes = await this.#fromFragments(attempt, code, strangers);
      if (bytes) return bytes;
    }
    for (const site of this.#inOrder([...this.#copies])) {
      const request = { id, version: stamp.version, index: stripe };
      const bytes = await this.#trying(
        attempt,
        site,
        COPY,
        this.parts.liveness.ask(site, READ_CHUNK, request, CHUNK_TIMEOUT_MS),
      );
      if (bytes?.length !== stripeBytes(stamp.sizeBytes, stripe)) continue;
      this.source ??= site;
      return bytes;
    }
    if (!this.#newer || retained) return undefined;
    await this.parts.ledger.learn(id, this.#newer, { announce: true });
    throw new FogError('unavailable', 'the object was replaced while it was being read');
  }

  async #fromFragments(
    attempt: Attempt,
    code: Redundancy,
    strangers: string[],
  ): Promise<Uint8Array | undefined> {
    const { clock, view, site } = this.context;
    const { stripe } = attempt;
    const sites = this.#inOrder([...new Set([...this.#holders, ...strangers])]);
    const ask = (name: string): Promise<Piece | undefined> => this.#ask(attempt, name, code);
    const pieces = await gather(clock, {
      sites,
      ask,
      enough: code.need,
      width: strangers.length > 0 ? sites.length : code.need,
      // Later stripes queue behind each other, so their delay says nothing of the holder.
      patienceMs: this.#hasRead ? undefined : (name) => this.parts.liveness.patienceMs(name),
    });
    if (pieces.length < code.need) return undefined;
    this.#hasRead = true;
    this.#helpful = pieces.map((piece) => piece.site);
    this.source ??= view.byDistance(this.#helpful).find((name) => name !== site);
    try {
      return this.#decode(code, stripe, pieces);
    } catch (error) {
      if (!isFogError(error, 'damaged')) throw error;
      return this.#correct(
        code,
        stripe,
        await gather(clock, { sites, ask, enough: code.of, width: sites.length }),
      );
    }
  }

  #decode(code: Redundancy, stripe: number, pieces: Piece[]): Uint8Array {
    const byPlace: Uint8Array[] = [];
    for (const { place, bytes } of pieces) byPlace[place] = bytes;
    return stripeCode(code).decode(byPlace, stripeBytes(this.version.stamp.sizeBytes, stripe));
  }

  /** Decodes from every piece there is, and tells the sites whose pieces were wrong. */
  #correct(code: Redundancy, stripe: number, pieces: Piece[]): Uint8Array | undefined {
    const { id, stamp } = this.version;
    if (pieces.length < code.need) return undefined;
    const data = this.#decode(code, stripe, pieces);
    const right = stripeCode(code).encode(data);
    for (const { site, place, bytes } of pieces) {
      if (Buffer.compare(bytes, right[place] as Uint8Array) !== 0)
        this.context.peers.cast(site, WRONG, { id, version: stamp.version, fragment: { code, place } });
    }
    return data;
  }

  async #ask(attempt: Attempt, site: string, code: Redundancy): Promise<Piece | undefined> {
    const { stripe, failures } = attempt;
    const { id, stamp, retained = false } = this.version;
    const request = { id, stamp, code, stripe, retained };
    const reply = await this.#trying(
      attempt,
      site,
      code,
      this.parts.liveness.ask(site, READ_PIECE, request, CHUNK_TIMEOUT_MS),
    );
    if (!reply) return undefined;
    const { piece, manifest, hasCopy } = reply;
    if (manifest) this.#note({ codes: manifest.codes, sites: [site, ...manifest.sites] });
    if (hasCopy) this.#copies.add(site);
    else {
      this.#copies.delete(site);
      failures.delete(requestName(site, COPY));
    }
    this.#newer = newer(this.#newer, reply.newer);
    const { start, end } = pieceRange(code, stamp.sizeBytes, stripe);
    return piece?.bytes.length === end - start && piece.place < code.of ? { site, ...piece } : undefined;
  }

  async #trying<T>(
    { failures }: Attempt,
    site: string,
    what: Redundancy | typeof COPY,
    call: Promise<T>,
  ): Promise<T | undefined> {
    try {
      const reply = await call;
      failures.delete(requestName(site, what));
      return reply;
    } catch (error) {
      failures.set(requestName(site, what), error);
      this.#holders.add(site);
      return undefined;
    }
  }

  /** The helpful first and the silent last, and otherwise the nearest first. */
  #inOrder(sites: string[]): string[] {
    const doubt = (site: string): number =>
      this.parts.liveness.isReachable(site) ? Number(!this.#helpful.includes(site)) : 2;
    return this.context.view.byDistance(sites).sort((a, b) => doubt(a) - doubt(b));
  }
}

/** Damage is reported only if nothing else stood in the way, since otherwise a later read may work. */
function refusalAfter(failures: unknown[]): unknown {
  return failures.length > 0 && failures.every((failure) => isFogError(failure, 'damaged'))
    ? failures[0]
    : new FogError('unavailable', 'too few of the sites that hold fragments of this object can be reached');
}
