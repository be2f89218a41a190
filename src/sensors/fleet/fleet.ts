// One site's part in fleet queries, after SENSATION: it takes reports of where items are, holds its share of
// each type, and answers how many there are.
import type { Context } from '../../location/context.ts';
import type { View } from '../../location/view.ts';
import { within } from '../../runtime/clock.ts';
import { FogError, UserError } from '../../runtime/errors.ts';
import { millisecondsOf } from '../../runtime/hybrid-clock.ts';
import { quoted } from '../../topology/wording.ts';
import { normalType, READING_LIMITS, type Reading, requireName, requireValid } from '../reading.ts';
import type { AnyAnswer, AtLeastAnswer, CountAnswer, Receipt, Report, Scope } from './answers.ts';
import { overlayOf } from './cells.ts';
import { Courier } from './courier.ts';
import { type Item, keyOf } from './item.ts';
import type { Overlay } from './overlay.ts';
import { Queries } from './queries.ts';
import { Shelf } from './shelf.ts';
import { type Surroundings, Upkeep } from './upkeep.ts';
import { Walk } from './walk.ts';

const REGISTER_MS = 3_000;

export class Fleet {
  readonly #shelf: Shelf;
  readonly #courier: Courier;
  readonly #upkeep: Upkeep;
  readonly #queries: Queries;

  constructor(
    private readonly context: Context,
    surroundings: Surroundings,
    arrange: (view: View) => Overlay = overlayOf,
  ) {
    const overlay = (): Overlay => arrange(context.view);
    const parts = { ...surroundings, overlay, shelf: new Shelf(context, overlay) };
    const courier = new Courier(context, { ...parts, onStored: () => upkeep.stir() });
    const upkeep = new Upkeep(context, { ...parts, courier });
    [this.#shelf, this.#courier, this.#upkeep] = [parts.shelf, courier, upkeep];
    this.#queries = new Queries(context, { ...parts, courier, upkeep, walk: new Walk(context, parts) });
  }

  /** Resolves once the reports are on this site's disk, without waiting for another. One bad report refuses all. */
  async report(reports: readonly Report[]): Promise<void> {
    const { view, site } = this.context;
    if (!view.isStaying(site)) throw new FogError('unavailable', `${site} is being removed`);
    await this.#shelf.report(reports.map((report) => this.#itemOf(report)));
    this.#courier.wake();
    this.#upkeep.stir();
  }

  /** As `report`, and then waits a little for the holders, so that a query at any site sees the change. */
  async register(reports: readonly Report[]): Promise<Receipt> {
    await this.report(reports);
    const unserved = await within(this.context.clock, REGISTER_MS, this.#courier.flush());
    return { accepted: reports.length, registered: unserved?.length === 0 };
  }

  /** A sensor is an item of each type that it measures. In a stream of stock, a reading of `false` is a removal. */
  hear(readings: readonly Reading[], { stock, site }: { stock: boolean; site?: string }): Promise<void> {
    const latest = new Map<string, Report & Reading>();
    for (const reading of readings) {
      const key = keyOf({ type: reading.type, id: reading.sensor });
      if (reading.timeUs >= (latest.get(key)?.timeUs ?? 0))
        latest.set(key, { ...reading, id: reading.sensor, site });
    }
    const asStock = ({ value, ...report }: Report): Report => ({ ...report, removed: value === false });
    return this.report([...latest.values()].map((report) => (stock ? asStock(report) : report)));
  }

  /** Whether its items are all with their holders under the plan in force, so that this site may go. */
  hasHandedOver(): Promise<boolean> {
    return this.#shelf.owesNothing();
  }

  async count(scope: Scope): Promise<CountAnswer> {
    return this.#queries.count(this.#checked(scope));
  }

  async atLeast(scope: Scope, wanted: number): Promise<AtLeastAnswer> {
    return this.#queries.atLeast(this.#checked(scope), wanted);
  }

  async any(scope: Scope, id?: string): Promise<AnyAnswer> {
    if (id !== undefined) requireName('item', id, READING_LIMITS.sensorBytes);
    return this.#queries.any(this.#checked(scope), id);
  }

  #itemOf({ id, value, removed = false, ...report }: Report): Item {
    const { type, site = this.context.site } = this.#checked(report);
    const tick = this.context.hlc.tick();
    const nowUs = millisecondsOf(tick) * 1000;
    const timeUs = report.timeUs ?? nowUs;
    requireName('item', id, READING_LIMITS.sensorBytes);
    requireValid({ type, sensor: id, timeUs, value: value ?? true });
    return { type, id, site, value, timeUs, removed, orderUs: Math.min(timeUs, nowUs), tick };
  }

  #checked({ type, site }: Scope): Scope {
    requireName('type', normalType(type), READING_LIMITS.typeBytes);
    if (site !== undefined && !this.context.view.site(site))
      throw new UserError(`no site is named ${quoted(site)}`);
    return { type: normalType(type), site };
  }
}
