// Holds a history against the promises, one key at a time. It orders writes by the clients' clock alone, so it
// trusts nothing that the fog says of its versions.
import { type Call, describe, type List, type Operation, type Read, type Write } from './history.ts';

export const RULES = {
  lost: 'acknowledged writes lost',
  wrongBytes: 'reads with a wrong byte',
  resurrected: 'deleted objects back',
  wentBack: 'answers older than the site had given',
  disagreed: 'objects on which sites disagree at rest',
  refused: 'refusals that no fault explains',
} as const;

export interface Finding {
  rule: keyof typeof RULES;
  evidence: string[];
}

export interface BucketTerms {
  name: string;
  home?: string | undefined;
  placement: { acknowledge: 'disk' | 'placed' };
}

/** The sites share this machine's clock, so of two writes this far apart the later one wins. */
const APART_MS = 100;

/** What a read or a listing showed of one key. */
interface Look {
  etag: string | undefined;
  by: Read | List;
}

class KeyHistory {
  readonly findings: Finding[] = [];
  readonly #acknowledged: Write[];

  constructor(
    private readonly bucket: BucketTerms,
    private readonly key: string,
    private readonly writes: Write[],
    private readonly looks: Look[],
  ) {
    this.#acknowledged = writes.filter(({ failure }) => !failure);
  }

  /** Each rule is reported at most once for a key. */
  judge(): Finding[] {
    const [first, ...others] = this.looks.filter(({ by }) => by.atRest);
    const differing = others.find(({ etag }) => etag !== first?.etag);
    if (first && differing) this.#find('disagreed', first.by, differing.by);
    for (const look of this.looks) {
      if (look.etag && !this.#putShownBy(look)) this.#find('wrongBytes', look.by);
      else if (look.by.atRest) this.#judgeAtRest(look);
      else this.#judgeUnderFaults(look);
    }
    return this.findings;
  }

  #judgeAtRest(look: Look): void {
    const missed = this.#acknowledged.findLast((write) => !this.#shows(look, write));
    if (missed) this.#find(missed.etag ? 'lost' : 'resurrected', missed, look.by);
    else this.#judgeAgainstReads(look);
  }

  /** A site knows its own writes. A 404 or a listing comes from the home, if there is one, which knows them all. */
  #judgeUnderFaults(look: Look): void {
    const { site, startMs, kind } = look.by;
    const isFromHome = this.bucket.home !== undefined && (!look.etag || kind === 'list');
    const missed = this.#acknowledged.findLast(
      (write) => write.endMs < startMs && (write.site === site || isFromHome) && !this.#shows(look, write),
    );
    if (missed) this.#find(missed.etag ? 'wentBack' : 'resurrected', missed, look.by);
    else this.#judgeAgainstReads(look);
  }

  #judgeAgainstReads(look: Look): void {
    if (look.by.kind !== 'read') return;
    const earlier = this.looks.filter(
      ({ by }) => by.kind === 'read' && by.site === look.by.site && by.endMs < look.by.startMs,
    );
    const shown = this.#putShownBy(look);
    for (const served of earlier) {
      const put = this.#putShownBy(served);
      if (!put) continue;
      if (!this.#shows(look, put)) this.#find('wentBack', served.by, look.by);
      // A 404 that follows a version is a delete of it, and so of every older one.
      const gone = earlier.find(({ etag, by }) => !etag && by.startMs > served.by.endMs);
      if (gone && shown && (shown === put || this.#precedes(shown, put)))
        this.#find('resurrected', served.by, gone.by, look.by);
    }
  }

  /** Whether the look could be of `floor`, or of a write that replaced it. */
  #shows(look: Look, floor: Write): boolean {
    return this.writes.some(
      (write) => write.etag === look.etag && write.startMs < look.by.endMs && !this.#precedes(write, floor),
    );
  }

  /** A write that failed may take effect at any later time, until a client has seen it. */
  #precedes(earlier: Write, later: Write): boolean {
    if (!earlier.failure) {
      const oneSiteOrders = earlier.site === later.site || this.bucket.home !== undefined;
      return earlier.endMs + (oneSiteOrders ? 0 : APART_MS) < later.startMs;
    }
    return this.looks.some(
      ({ etag, by }) => etag !== undefined && etag === earlier.etag && by.endMs + APART_MS < later.startMs,
    );
  }

  #putShownBy({ etag, by }: Look): Write | undefined {
    return etag ? this.writes.find((write) => write.etag === etag && write.startMs < by.endMs) : undefined;
  }

  #find(rule: Finding['rule'], ...operations: Operation[]): void {
    if (this.findings.some((finding) => finding.rule === rule)) return;
    this.findings.push({ rule, evidence: operations.map((operation) => describe(operation, this.key)) });
  }
}

/** Under faults a client may get a 503 or lose its connection, but not a 503 for a write that needs no other site. */
function isExcused(
  { failure, atRest, site, kind }: Call & Pick<Operation, 'kind'>,
  bucket: BucketTerms,
): boolean {
  if (!failure) return true;
  if (atRest) return false;
  const needsNoOther =
    kind === 'write' && (bucket.home ?? site) === site && bucket.placement.acknowledge === 'disk';
  const isStarting = failure.message.includes('waiting for its first plan');
  return failure.status === undefined || (failure.status === 503 && (isStarting || !needsNoOther));
}

export function judge(history: readonly Operation[], buckets: readonly BucketTerms[]): Finding[] {
  return buckets.flatMap((bucket) => {
    const operations = history.filter((operation) => operation.bucket === bucket.name);
    const findings: Finding[] = [];
    const lists: List[] = [];
    const keys = new Map<string, { writes: Write[]; looks: Look[] }>();
    const entryOf = (key: string) => keys.get(key) ?? keys.set(key, { writes: [], looks: [] }).get(key);

    for (const operation of operations) {
      const note = (rule: Finding['rule']): number =>
        findings.push({ rule, evidence: [describe(operation)] });
      // An object that the fog knows to be lost is a 500.
      const isGone = operation.kind === 'read' && operation.atRest && operation.failure?.status === 500;
      if (!isExcused(operation, bucket)) note(isGone ? 'lost' : 'refused');
      if (operation.kind === 'read' && !operation.intact) note('wrongBytes');
      if (operation.kind === 'write') entryOf(operation.key)?.writes.push(operation);
      else if (operation.failure) continue;
      else if (operation.kind === 'read')
        entryOf(operation.key)?.looks.push({ etag: operation.etag, by: operation });
      else lists.push(operation);
    }
    for (const list of lists) for (const key of list.etags.keys()) entryOf(key);

    for (const [key, { writes, looks }] of keys) {
      const listed = lists
        .filter(({ prefix }) => key.startsWith(prefix))
        .map((by) => ({ etag: by.etags.get(key), by }));
      findings.push(...new KeyHistory(bucket, key, writes, [...looks, ...listed]).judge());
    }
    return findings;
  });
}
