// The `fogtree gateway` process beside one node of a local site.
import { join } from 'node:path';
import type { FogSite } from '../../resources/kinds/site.ts';
import { UserError } from '../../runtime/errors.ts';
import { packageFile } from '../../runtime/package.ts';
import type { GatewayAddresses } from '../../site/gateway/gateway.ts';
import { replaceFile } from '../../store/private-file.ts';
import type { GatewayInfo } from '../backend.ts';
import { type GatewayService, stablePort } from '../ports.ts';
import { LOOPBACK } from '../relay/route.ts';
import { gatewayFiles } from '../site-files.ts';
import type { Child } from './children.ts';
import { portOf, untilListening } from './listening.ts';
import type { LocalSiteOptions } from './local-site.ts';

export interface GatewayLaunch {
  site: FogSite;
  siteApi: string;
  slot: number;
}

export class LocalGateway {
  #child: Child | undefined;
  /** From its last start that worked. */
  #addresses: GatewayAddresses | undefined;
  #startedWith = '';

  constructor(
    private readonly options: LocalSiteOptions,
    private readonly node: number,
  ) {}

  get info(): GatewayInfo {
    if (!this.#addresses) return {};
    const { mqtt, coap, http, pid } = this.#addresses;
    const isUp = this.options.children.isRunning(this.#child) && this.#child.process.pid === pid;
    return { mqtt, coap, gateway: http, gatewayPid: isUp ? pid : null };
  }

  /** Leaves it alone if it runs as asked. One that starts again keeps the ports that its devices know. */
  async start(launch: GatewayLaunch, taken: number[] = []): Promise<void> {
    const { name, dir, basePort, children, onExit } = this.options;
    const { site, siteApi, slot } = launch;
    const startsWith = JSON.stringify([site.spec.broker, siteApi]);
    if (children.isRunning(this.#child) && startsWith === this.#startedWith) return;
    await this.stop('SIGTERM');
    const address = (service: GatewayService): string => {
      const port = this.#addresses
        ? portOf(this.#addresses[service])
        : stablePort(basePort, slot, service, name);
      return `${LOOPBACK}:${taken.includes(port) ? 0 : port}`;
    };
    const listen = { mqtt: address('mqtt'), coap: address('coap'), http: address('http') };
    const files = gatewayFiles(site, this.node, { siteApi, listen });
    await Promise.all(files.map(([file, text]) => replaceFile(join(dir, file), text)));

    const log = join(dir, `gateway-${this.node}.log`);
    const args = [packageFile('dist/cli/main.js'), 'gateway', '--config', join(dir, files[0][0]), '--json'];
    const child = children.spawn(process.execPath, args, { log, ipc: true });
    this.#child = child;
    const outcome = await untilListening<GatewayAddresses>(children, child, log);
    if ('failure' in outcome) {
      const { failure, busyPort } = outcome;
      if (busyPort && basePort === 0 && !taken.includes(busyPort))
        return this.start(launch, [...taken, busyPort]);
      throw new UserError(`the gateway of ${name}: ${failure}`);
    }
    [this.#addresses, this.#startedWith] = [outcome.addresses, startsWith];
    void child.exited.then((how) => child.dismissed || onExit(`its gateway ended ${how}; see ${log}`));
  }

  stop(signal: 'SIGTERM' | 'SIGKILL'): Promise<void> {
    return this.options.children.stop(this.#child, signal);
  }
}
