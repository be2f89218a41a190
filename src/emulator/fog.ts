// A running local fog: carries out commands one at a time, and keeps `fog.json` true.
import { join } from 'node:path';
import { admit } from '../resources/admit.ts';
import type { Credential } from '../resources/credentials.ts';
import type { Plan } from '../resources/plan.ts';
import { describeProblem, networkSpecOf, ofKind, type Resource } from '../resources/resource.ts';
import { sleep, systemClock } from '../runtime/clock.ts';
import { KeyedLock, orUndefined } from '../runtime/concurrency.ts';
import { UserError } from '../runtime/errors.ts';
import { siteClient } from '../site/client.ts';
import { replaceFile } from '../store/private-file.ts';
import { quoted, someOf } from '../topology/wording.ts';
import type { Backend } from './backend.ts';
import type { Fault, FogCommands, FogStatus, SiteReport } from './commands.ts';
import { sitesNamedBy, withFault } from './faults.ts';
import { FOG_FILE, type FogInfo, OWN_KEY_NAME, unknownSite } from './fog-file.ts';
import { problemsOf } from './health.ts';
import { POLL_TIMEOUT_MS, Steering, type SteeringOptions } from './steering.ts';
import { applying, type Change, deleting, type Reference, siteNamesOf, type Wishes } from './wishes.ts';

/** How long a command waits for the sites to take the new plan. */
const DELIVERY_MS = 15_000;
const WATCH_MS = 100;

export class LocalFog implements FogCommands {
  readonly steering: Steering;
  readonly #lock = new KeyedLock();
  /** The text of `fog.json`, once it has been published. */
  #written: string | undefined;

  constructor(private readonly options: SteeringOptions & { dir: string; control: string }) {
    this.steering = new Steering(options);
  }

  get backend(): Backend {
    return this.options.backend;
  }

  get plan(): Plan {
    const { planned } = this.options.memory.state;
    if (!planned) throw new RangeError('there is no plan yet');
    return planned.plan;
  }

  /** What `fog.json` holds. */
  get info(): FogInfo {
    const { memory, backend, control } = this.options;
    const { accessKeyId, secretAccessKey } = this.#credentialsOf(OWN_KEY_NAME);
    const sites = this.plan.sites.flatMap(({ name }) => {
      const nodes = backend.nodesOf(name);
      const first = nodes.find(({ pid }) => pid !== null) ?? nodes[0];
      return first ? [[name, { ...first, nodes }] as const] : [];
    });
    return {
      accessKeyId,
      secretAccessKey,
      token: memory.state.token,
      control,
      console: control,
      sites: Object.fromEntries(sites),
    };
  }

  /** Writes `fog.json`, now and whenever it changes. */
  publish(): Promise<void> {
    return this.step(() => {
      this.#written ??= '';
    });
  }

  /** Runs `change` alone, and then one turn of the control loop. */
  step<T>(change: () => T | Promise<T>): Promise<T> {
    return this.#lock.run('fog', async () => {
      this.options.signal.throwIfAborted();
      const result = await change();
      await this.steering.step().finally(() => this.#rewriteFile());
      return result;
    });
  }

  /** Resolves once no step is under way. */
  idle(): Promise<void> {
    return this.#lock.run('fog', async () => {});
  }

  /** Takes the wishes whole, or throws and changes nothing. */
  async adopt(wishes: Wishes): Promise<void> {
    const { memory, backend } = this.options;
    const [problem] = admit(wishes.resources, memory.state.planned?.accepted).problems;
    if (problem) throw new UserError(describeProblem(problem));
    await backend.check(ofKind(wishes.resources, 'FogSite'));
    memory.state.wishes = wishes;
  }

  async status(): Promise<FogStatus> {
    const { epoch, root, standby, lookup, links, routing, sites } = this.plan;
    const reports = await Promise.all(sites.map((site) => this.#reportOf(site)));
    const status = {
      epoch,
      root,
      standby,
      lookup: lookup.mode,
      links,
      routing,
      sites: reports,
      faults: this.steering.faults,
      emulation: this.backend.emulation(),
    };
    const stoppedGateways = sites
      .filter(({ name }) =>
        this.backend.nodesOf(name).some(({ pid, gatewayPid }) => pid !== null && gatewayPid === null),
      )
      .map(({ name }) => `the gateway of ${name} is stopped`);
    return { ...status, problems: [...problemsOf(status), ...stoppedGateways, ...this.steering.warnings] };
  }

  /** Gives the status once it passes `test`, or as it is when time is up. */
  async until(test: (status: FogStatus) => boolean, limitMs: number): Promise<FogStatus> {
    const endMs = performance.now() + limitMs;
    for (;;) {
      const status = await this.status();
      if (test(status) || performance.now() > endMs) return status;
      await sleep(systemClock, WATCH_MS + 10 * status.sites.length, this.options.signal);
    }
  }

  async apply(resources: Resource[]): Promise<Change[]> {
    const changes = await this.step(async () => {
      const { wishes } = this.options.memory.state;
      const edit = applying(wishes, resources);
      await this.adopt(edit.wishes);
      const [before, after] = [networkSpecOf(wishes.resources), networkSpecOf(edit.wishes.resources)];
      if (before.lookup !== after.lookup) this.steering.lookup = undefined;
      return edit.changes;
    });
    await this.#delivered();
    return changes;
  }

  async delete(
    references: Reference[],
    { force = false }: { force?: boolean | undefined } = {},
  ): Promise<Change[]> {
    const changes = await this.step(async () => {
      const edit = deleting(this.options.memory.state.wishes, references, force);
      await this.adopt(edit.wishes);
      return edit.changes;
    });
    await this.#delivered();
    return changes;
  }

  async fault(fault: Fault): Promise<void> {
    await this.step(async () => {
      const { resources } = this.options.memory.state.wishes;
      const [site] = sitesNamedBy(fault).map((name) => {
        const found = ofKind(resources, 'FogSite').find(({ metadata }) => metadata.name === name);
        if (!found) throw unknownSite(name, siteNamesOf(resources));
        return found;
      });
      this.steering.faults = withFault(this.steering.faults, fault, this.steering.network);
      if (site && fault.type === 'start') await this.steering.start(site);
      if (site && fault.type === 'kill') {
        const last = site.spec.nodes - 1;
        if ((fault.node ?? 0) > last)
          throw new UserError(`the nodes of ${fault.site} are numbered 0 to ${last}`);
        await this.options.backend.kill(fault.site, fault.node);
      }
    });
  }

  async credentials(key: string): Promise<Credential> {
    return this.#credentialsOf(key);
  }

  #credentialsOf(key: string): Credential {
    const rings = new Map(this.options.memory.state.rings);
    const ring = rings.get(key);
    if (!ring)
      throw new UserError(`no FogKey is named ${quoted(key)}; there are ${someOf([...rings.keys()], 12)}`);
    return ring.credentials[0];
  }

  /** A site that does not answer gets the plan when it does, and is not waited for. */
  async #delivered(): Promise<void> {
    const { epoch } = this.plan;
    const follows = ({ name, state, status }: SiteReport): boolean =>
      !status ||
      this.steering.faults.isolated.includes(name) ||
      (status.epoch >= epoch && state !== 'joining');
    await this.until(({ sites }) => sites.every(follows), DELIVERY_MS);
  }

  async #reportOf({ name, parent, state }: Plan['sites'][number]): Promise<SiteReport> {
    const { backend, memory, signal } = this.options;
    const nodes = backend.nodesOf(name);
    const running = nodes.filter(({ pid }) => pid !== null);
    const { token } = memory.state;
    const answers = await Promise.all(
      running.map(({ api }) =>
        orUndefined(siteClient({ url: api, token, timeoutMs: POLL_TIMEOUT_MS, signal }).status()),
      ),
    );
    // The node that lags most speaks for the site.
    const [status] = answers.filter((answer) => answer !== undefined).sort((a, b) => a.epoch - b.epoch);
    return { name, parent, state, nodes: nodes.length, runningNodes: running.length, status };
  }

  async #rewriteFile(): Promise<void> {
    if (this.#written === undefined) return;
    const text = `${JSON.stringify(this.info, null, 2)}\n`;
    if (text !== this.#written) await replaceFile(join(this.options.dir, FOG_FILE), text);
    this.#written = text;
  }
}
