// One site on this machine: its files, its Redis if it has one, and for each node a `fogtree site` process
// and perhaps a gateway.
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { usesRedis } from '../../resources/kinds/site.ts';
import { UserError } from '../../runtime/errors.ts';
import { packageFile } from '../../runtime/package.ts';
import type { SiteAddresses } from '../../site/client.ts';
import type { SiteConfigFile } from '../../site/config.ts';
import { replaceFile } from '../../store/private-file.ts';
import type { Launch, NodeInfo } from '../backend.ts';
import { type Service, stablePort } from '../ports.ts';
import type { Ports } from '../relay/relay.ts';
import { LOOPBACK } from '../relay/route.ts';
import { nodeFile, sharedFiles } from '../site-files.ts';
import type { Child, Children } from './children.ts';
import { portOf, untilListening } from './listening.ts';
import { LocalGateway } from './local-gateway.ts';
import { type Redis, startRedis } from './redis.ts';

export interface LocalSiteOptions {
  name: string;
  dir: string;
  /** 0 picks free ports. */
  basePort: number;
  children: Children;
  onExit(how: string): void;
}

interface Node {
  child: Child;
  /** From its last start that worked. */
  addresses: SiteAddresses | undefined;
  isListening: boolean;
}

export class LocalSite {
  readonly #nodes: Node[] = [];
  readonly #gateways: LocalGateway[] = [];
  #redis: Redis | undefined;

  constructor(private readonly options: LocalSiteOptions) {}

  get nodes(): NodeInfo[] {
    return this.#nodes.flatMap((node, index) => {
      if (!node.addresses) return [];
      const { s3, dns, api, pid } = node.addresses;
      return [
        {
          s3,
          dns,
          api,
          pid: this.#isUp(node) ? pid : null,
          dir: this.#path('data'),
          log: this.#logOf(index),
          ...this.#gateways[index]?.info,
        },
      ];
    });
  }

  get targets(): Ports[] {
    return this.#nodes.flatMap((node) =>
      node.addresses && this.#isUp(node)
        ? [{ peer: portOf(node.addresses.peer), dns: portOf(node.addresses.dns) }]
        : [],
    );
  }

  async start(launch: Launch): Promise<void> {
    const { children, dir, onExit } = this.options;
    const { site, token, slots, gateway } = launch;
    await Promise.all(this.#gateways.splice(gateway ? slots.length : 0).map((one) => one.stop('SIGTERM')));
    await Promise.all(this.#nodes.splice(slots.length).map(({ child }) => children.stop(child, 'SIGTERM')));
    await mkdir(dir, { recursive: true });
    await Promise.all(sharedFiles(launch).map(([name, text]) => replaceFile(this.#path(name), text)));
    if (usesRedis(site.spec) && !children.isRunning(this.#redis?.child)) {
      // Running nodes know its port.
      const isKnown = this.#nodes.some((node) => this.#isUp(node));
      this.#redis = await startRedis(children, dir, token, isKnown ? this.#redis?.port : undefined);
      const { child } = this.#redis;
      void child.exited.then((how) => child.dismissed || onExit(`its Redis ended ${how}`));
    }
    for (const [index, slot] of slots.entries()) {
      if (!children.isRunning(this.#nodes[index]?.child)) await this.#startNode(index, slot);
      if (gateway) await this.#startGateway(launch, index, slot);
    }
  }

  async stop(signal: 'SIGTERM' | 'SIGKILL', node?: number): Promise<void> {
    const { children } = this.options;
    // A gateway goes first, so that one that is asked to stop can still deliver what it has.
    const gateways = node === undefined ? this.#gateways : this.#gateways.slice(node, node + 1);
    await Promise.all(gateways.map((gateway) => gateway.stop(signal)));
    if (node !== undefined) return children.stop(this.#nodes[node]?.child, signal);
    await Promise.all(this.#nodes.map(({ child }) => children.stop(child, signal)));
    await children.stop(this.#redis?.child, signal);
  }

  /** `taken` has the former ports that other programs took while the node was stopped. */
  async #startNode(index: number, slot: number, taken: number[] = []): Promise<void> {
    const { name, basePort, children, onExit } = this.options;
    const former = this.#nodes[index]?.addresses;
    const listen = this.#listenOf(slot, former, taken);
    const [fileName, config] = nodeFile(name, index, { listen, redisPort: this.#redis?.port });
    const [file, log] = [this.#path(fileName), this.#logOf(index)];
    await replaceFile(file, config);
    const args = [packageFile('dist/cli/main.js'), 'site', '--config', file, '--json'];
    const child = children.spawn(process.execPath, args, { log, ipc: true });
    const node: Node = { child, addresses: former, isListening: false };
    this.#nodes[index] = node;

    const outcome = await untilListening<SiteAddresses>(children, child, log);
    if ('failure' in outcome) {
      const { failure, busyPort } = outcome;
      if (busyPort && basePort === 0 && !taken.includes(busyPort))
        return this.#startNode(index, slot, [...taken, busyPort]);
      throw new UserError(`${name}: ${failure}`);
    }
    Object.assign(node, { addresses: outcome.addresses, isListening: true });
    void child.exited.then((how) => child.dismissed || onExit(`it ended ${how}; see ${log}`));
  }

  #startGateway({ site }: Launch, index: number, slot: number): Promise<void> {
    this.#gateways[index] ??= new LocalGateway(this.options, index);
    const siteApi = this.#nodes[index]?.addresses?.api as string;
    return this.#gateways[index].start({ site, siteApi, slot });
  }

  /** A node that starts again keeps the ports that its clients know. */
  #listenOf(slot: number, former: SiteAddresses | undefined, taken: number[]): SiteConfigFile['listen'] {
    const { name, basePort } = this.options;
    const address = (service: Service): string => {
      const port = former ? portOf(former[service]) : stablePort(basePort, slot, service, name);
      return `${LOOPBACK}:${taken.includes(port) ? 0 : port}`;
    };
    return { s3: address('s3'), api: address('api'), dns: address('dns'), peer: `${LOOPBACK}:0` };
  }

  #isUp({ child, isListening }: Node): boolean {
    return isListening && this.options.children.isRunning(child);
  }

  #logOf(index: number): string {
    return this.#path(`node-${index}.log`);
  }

  #path(name: string): string {
    return join(this.options.dir, name);
  }
}
