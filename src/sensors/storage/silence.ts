// Which sites may have segments that the root's index lacks: those out of reach, and those that are back and
// have yet to announce what they took meanwhile.
import * as z from 'zod';
import type { Context } from '../../location/context.ts';
import type { Location } from '../../location/location.ts';
import { method } from '../../peer/peers.ts';
import { bucketOfStream } from '../../resources/stream-names.ts';
import { within } from '../../runtime/clock.ts';
import { orUndefined, SingleFlight, succeeding } from '../../runtime/concurrency.ts';

const CATCH_UP_MS = 5000;

/** Asked of the root, which has a heartbeat from every site. */
const SILENT = method('sensors.silent', z.null(), z.array(z.string()));

export class Silence {
  /** At the root: the sites that have announced all since they were last out of reach, or since it started. */
  readonly #caughtUp = new Set<string>();
  readonly #catchUps = new SingleFlight<void>();

  constructor(
    private readonly context: Context,
    private readonly parts: Pick<Location, 'liveness' | 'takeover'>,
  ) {
    parts.liveness.onReturn((site) => this.#caughtUp.delete(site));
    context.peers.handle(SILENT, (_, from) => this.#unheard(from));
  }

  async sites(): Promise<string[]> {
    const { view } = this.context;
    const { liveness } = this.parts;
    return (
      (await orUndefined(liveness.ask(view.plan.root, SILENT, null))) ??
      view.others.filter((site) => !liveness.isReachable(site))
    );
  }

  async #unheard(asker: string): Promise<string[]> {
    const { view, clock } = this.context;
    const { liveness } = this.parts;
    const unheard = (): string[] =>
      view.others.filter((site) => !liveness.isReachable(site) || !this.#caughtUp.has(site));
    // The asker is back, even if no heartbeat has shown it yet.
    const back = unheard().filter((site) => site === asker || liveness.isReachable(site));
    const catchingUp = succeeding(back, (site) => this.#catchUp(site));
    await within(clock, CATCH_UP_MS, catchingUp);
    return unheard();
  }

  #catchUp(site: string): Promise<void> {
    return this.#catchUps.run(site, async () => {
      await this.parts.takeover.catchUp(site, bucketOfStream(''));
      this.#caughtUp.add(site);
    });
  }
}
