// Holds a history against the six promises of docs/promises.md, one key at a time.
import type { PlannedBucket } from '../resources/plan.ts';
import { NO_VERSION } from '../store/versions.ts';
import {
  type Audit,
  describe,
  type Happening,
  type List,
  type Loss,
  type Operation,
  type Read,
  type Sight,
  type Write,
} from './history.ts';

export interface Violation {
  /** The promise's number, or what else was broken. */
  rule: string;
  detail: string;
}

/** What a read or a listing showed of the key. */
type Look = Sight & { by: Read | List };

/** Keys with this prefix are written only by conditional puts. */
export const CONDITIONAL_PREFIX = 'cas-';

/** Why a site may refuse a plain write that needs no other site. */
const RIGHTFUL_REFUSALS = /being removed|restored|still being created/;

function violation(rule: string, what: string, ...evidence: Operation[]): Violation {
  return { rule, detail: [what, ...evidence.map(describe)].join('\n    ') };
}

class KeyHistory {
  readonly violations: Violation[] = [];
  readonly #acknowledged: (Write & { version: string })[];

  constructor(
    private readonly bucket: PlannedBucket,
    private readonly writes: Write[],
    private readonly looks: Look[],
    private readonly losses: Loss[],
  ) {
    this.#acknowledged = writes.filter((write): write is Write & { version: string } => !write.error);
  }

  /** Promise 6, and that nothing is served that nobody wrote. */
  checkBytes(): void {
    for (const { etag, by } of this.looks) {
      const write = this.writes.find((write) => write.etag === etag && write.start < by.end);
      if (etag && (!write || write.error === 'condition-failed'))
        this.#fail('promise 6', 'nobody wrote this', by);
    }
  }

  /** Promise 2: a site never goes back on its own writes, nor on what it has served. */
  checkSessions(): void {
    const served = this.looks.flatMap(({ version, by }) =>
      version && by.kind === 'read' ? [{ ...by, version }] : [],
    );
    for (const look of this.looks) {
      const { site, kind, start, end } = look.by;
      // An answer marked as local says only that the site knows of nothing, which it may have forgotten.
      const floors =
        kind === 'read' && !look.by.local ? [...this.#acknowledged, ...served] : this.#acknowledged;
      for (const earlier of floors) {
        if (earlier.site !== site || earlier.end > start || this.#shows(look, earlier)) continue;
        const excused = this.#lossesBetween(earlier.start, end).some(
          (loss) => loss.site === site || this.#forgets(loss),
        );
        if (!excused) this.#fail('promise 2', 'the site went back', earlier, look.by);
      }
    }
  }

  /** The versions of writes follow real time wherever one site orders them. */
  checkOrder(): void {
    for (const later of this.#acknowledged) {
      for (const earlier of this.#acknowledged) {
        const ordered =
          earlier.end < later.start && (earlier.site === later.site || this.bucket.home !== undefined);
        if (
          !ordered ||
          earlier.version < later.version ||
          this.#lossesBetween(earlier.start, later.end).length > 0
        )
          continue;
        this.#fail('promise 2', 'a write lost to an earlier one', earlier, later);
      }
    }
  }

  /** Promise 5: a listing or a 404 never hides a write that the authority took or decided. */
  checkAbsences(): void {
    const decided = this.#acknowledged.filter(({ condition }) => condition || this.bucket.home);
    for (const look of this.looks.filter(({ etag, by }) => (!etag || by.kind === 'list') && !by.local)) {
      for (const write of decided) {
        if (write.end > look.by.start || this.#shows(look, write)) continue;
        if (this.#forgotBetween(write.start, look.by.end)) continue;
        this.#fail('promise 5', 'the answer hides a write', write, look.by);
      }
    }
  }

  /** Conditional writes form one chain: each replaced the last that was acknowledged, or something newer. */
  checkConditions(): void {
    const chain = this.#acknowledged.toSorted((a, b) => (a.version < b.version ? -1 : 1));
    for (const [index, write] of chain.entries()) {
      const previous = chain[index - 1];
      const expected = write.condition?.ifMatch;
      const replaced =
        expected &&
        (this.looks.find(({ etag }) => etag === expected) ?? chain.find(({ etag }) => etag === expected));
      if (!previous || (replaced && (replaced.version ?? NO_VERSION) >= previous.version)) continue;
      if (this.#forgotBetween(Math.min(previous.start, write.start), Math.max(previous.end, write.end)))
        continue;
      this.#fail('conditions', 'two writes won one condition', previous, write);
    }
  }

  /** Promises 1 and 3: at rest every site gives the same answer, it has every acknowledged write, and it lasts. */
  checkAudit({ start, end }: Audit, failures: Operation[]): void {
    const during = ({ by }: { by: Operation }): boolean => by.start > start && by.end < end;
    const [first, ...others] = this.looks.filter(during);
    const failed = failures.filter((by) => during({ by }));
    const mayBeLost = this.losses.length > 0 && failed.every(({ error }) => error === 'lost');
    if (failed[0] && !mayBeLost) this.#fail('promise 3', 'a healthy fog refused', failed[0]);
    if (!first) return;
    const listed = this.#acknowledged.find(({ version }) => version === first.version);
    if (failed[0] && mayBeLost && listed && this.#isPlaced)
      this.#fail('promise 1', 'a placed write has lost its bytes', listed, failed[0]);
    const differing = others.find(({ etag }) => etag !== first.etag);
    if (differing) this.#fail('promise 3', 'sites disagree at rest', first.by, differing.by);

    for (const write of this.#acknowledged) {
      if (write.end > start || this.#shows(first, write)) continue;
      const excused = this.#lossesBetween(write.start, end).some(
        (loss) => this.#forgets(loss) || (loss.site === write.site && !this.#isPlaced),
      );
      if (!excused) this.#fail('promise 1', 'an acknowledged write is gone', write, first.by);
    }
    const settled = first.etag ? first : { version: this.#newestSeenBefore(end) };
    // A later write may have a lower version than one that was lost with a site whose clock was fast.
    const isLater = (etag: string): boolean =>
      this.writes.some((write) => write.etag === etag && write.start > end);
    for (const look of this.looks.filter(({ by }) => by.start > end)) {
      const older = first.etag
        ? !look.by.local && !this.#shows(look, first)
        : look.etag && !isLater(look.etag) && (look.version ?? NO_VERSION) <= (settled.version ?? NO_VERSION);
      if (!older || this.#forgotBetween(end, look.by.end)) continue;
      this.#fail(
        'promise 3',
        first.etag ? 'a settled write was undone' : 'a deleted object came back',
        first.by,
        look.by,
      );
    }
  }

  get #isPlaced(): boolean {
    return this.bucket.placement.acknowledge === 'placed';
  }

  /**
   * Whether the look shows this version or a later one. Showing nothing needs a delete that could be as late,
   * or for an answer marked as local, any later write: the site need not hold that one.
   */
  #shows({ etag, version, by }: Look, floor: Sight): boolean {
    // One 404 is like another, whichever delete it rests on.
    if (!etag && !floor.etag) return true;
    const least = floor.version ?? NO_VERSION;
    // A tombstone that the fog made for a stale copy stands for a delete whose own has been collected.
    if (version !== undefined && (etag || !version.includes('+'))) return version >= least;
    return this.writes.some(
      (write) =>
        (!write.etag || (by.local && write.etag !== floor.etag)) &&
        write.start < by.end &&
        (write.version ?? least) >= least,
    );
  }

  #newestSeenBefore(end: number): string | undefined {
    const versions = this.looks.filter(({ by }) => by.end < end).map(({ version }) => version ?? NO_VERSION);
    return versions.sort().at(-1);
  }

  /** Only the home has a homed bucket's index. Placed copies rebuild it, but cannot contradict a backup. */
  #forgets({ homeOf, how }: Loss): boolean {
    return homeOf.includes(this.bucket.name) && (!this.#isPlaced || how === 'restored');
  }

  #forgotBetween(start: number, end: number): boolean {
    return this.#lossesBetween(start, end).some((loss) => this.#forgets(loss));
  }

  #lossesBetween(start: number, end: number): Loss[] {
    return this.losses.filter((loss) => loss.end > start && loss.end < end);
  }

  #fail(rule: string, what: string, ...evidence: Operation[]): void {
    this.violations.push(violation(rule, what, ...evidence));
  }
}

function ofKind<Kind extends Happening['kind']>(
  happenings: readonly Happening[],
  kind: Kind,
): Extract<Happening, { kind: Kind }>[] {
  return happenings.filter(
    (happening): happening is Extract<Happening, { kind: Kind }> => happening.kind === kind,
  );
}

/** Promise 6, and that no object is called lost before a disk has been. */
function checkReads(reads: Read[], losses: Loss[]): Violation[] {
  const wrong = reads.filter(({ intact }) => !intact);
  const lostTooSoon = reads.filter(
    ({ error, end }) => error === 'lost' && !losses.some((loss) => loss.end < end),
  );
  return [
    ...wrong.map((read) => violation('promise 6', 'wrong bytes', read)),
    ...lostTooSoon.map((read) => violation('errors', 'no disk has been lost', read)),
  ];
}

/** `happenings` have the operations of this bucket only. */
function checkKey(bucket: PlannedBucket, key: string, happenings: readonly Happening[]): Violation[] {
  const writes = ofKind(happenings, 'write').filter((write) => write.key === key);
  const asked = [
    ...ofKind(happenings, 'read').filter((read) => read.key === key),
    ...ofKind(happenings, 'list'),
  ];
  const failures = asked.filter(({ error }) => error);
  const looks = asked
    .filter(({ error }) => !error)
    .map(
      (by): Look => ({
        ...(by.kind === 'read' ? { etag: by.etag, version: by.version } : by.objects[key]),
        by,
      }),
    );
  const history = new KeyHistory(bucket, writes, looks, ofKind(happenings, 'loss'));
  history.checkBytes();
  history.checkSessions();
  history.checkOrder();
  history.checkAbsences();
  if (key.startsWith(CONDITIONAL_PREFIX)) history.checkConditions();
  for (const audit of ofKind(happenings, 'audit')) history.checkAudit(audit, failures);
  return history.violations;
}

/** Promise 4: a plain write to a global bucket needs no other site, unless the bucket waits for its copies. */
function checkIndependence({ home, placement }: PlannedBucket, writes: Write[], losses: Loss[]): Violation[] {
  if (home !== undefined || placement.acknowledge !== 'disk') return [];
  // A site with a new disk knows no bucket until it has reached another. A write that it took shows that it has.
  const knewBucket = ({ site, start, end }: Write): boolean => {
    const newSince = losses.findLast((loss) => loss.site === site && loss.end < end)?.end ?? 0;
    return writes.some(
      (other) => other.site === site && !other.error && other.start > newSince && other.end < start,
    );
  };
  return writes
    .filter(({ condition, error }) => !condition && error === 'unavailable')
    .filter((write) => !RIGHTFUL_REFUSALS.test(write.message ?? '') && knewBucket(write))
    .map((write) => violation('promise 4', 'a plain write waited for the network', write));
}

export function check(happenings: readonly Happening[], buckets: readonly PlannedBucket[]): Violation[] {
  const losses = ofKind(happenings, 'loss');
  const violations = checkReads(ofKind(happenings, 'read'), losses);
  for (const bucket of buckets) {
    const here = happenings.filter(
      (happening) => !('bucket' in happening) || happening.bucket === bucket.name,
    );
    const writes = ofKind(here, 'write');
    for (const key of new Set([...writes, ...ofKind(here, 'read')].map(({ key }) => key)))
      violations.push(...checkKey(bucket, key, here));
    violations.push(...checkIndependence(bucket, writes, losses));
  }
  return violations;
}
