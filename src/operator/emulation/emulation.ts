// The operator's side of emulation: whether pods get a shaper, and what each is told as links and addresses change.
import { formatAddress } from '../../peer/address.ts';
import type { NetworkSpec } from '../../resources/kinds/network.ts';
import { linksAmong } from '../../resources/links.ts';
import { pathsOf } from '../../resources/paths.ts';
import { networkSpecOf } from '../../resources/resource.ts';
import type { Cluster } from '../cluster.ts';
import { FOG_SITE } from '../custom-resources.ts';
import { digestOf } from '../kube/ensure.ts';
import { ownerReference } from '../kube/objects.ts';
import { nameOf, PORTS } from '../names.ts';
import type { Decision, Position } from '../reconcile/decision.ts';
import { refusalOfShaper } from './admission.ts';
import { type Peer, peersBySite, SHAPER_PORT } from './order.ts';
import { type Errand, type ShaperState, Shapers, type ShapersOptions } from './shapers.ts';
import { hasShaper, shaperStatusOf } from './sidecar.ts';

const ASK_AGAIN_MS = 10_000;

export function networkSpecIn({ memory }: Decision): NetworkSpec {
  return networkSpecOf(memory.planned?.accepted ?? []);
}

/** The sites that have pods in the cluster. */
function insideOf({ positions }: Decision): Position[] {
  return [...positions.values()].filter(({ spec }) => !spec.external);
}

export class Emulation {
  readonly #cluster: Cluster;
  readonly #shapers: Shapers;
  #admission: { refusal: string | undefined; askedMs: number } | undefined;
  #userSpace: boolean;
  #inputs = '';

  constructor(cluster: Cluster, options: ShapersOptions) {
    this.#cluster = cluster;
    this.#shapers = new Shapers(options);
    this.#userSpace = cluster.networks.all().some(({ status }) => status?.emulation === 'user-space');
  }

  /** Why the API server would not admit a pod with a shaper. */
  get refusal(): string | undefined {
    return this.#admission?.refusal;
  }

  /** Undefined until the API server has been asked. Refused, pods go without, so that the fog keeps serving. */
  wantsShapers(decision: Decision): boolean | undefined {
    return networkSpecIn(decision).emulate ? this.#admission && !this.#admission.refusal : false;
  }

  shapersOf(site: string): ShaperState[] {
    return this.#shapers.all().filter((shaper) => shaper.site === site);
  }

  /** A namespace's rules can change either way. Once pods were admitted, that shows as one that is missing. */
  async askAdmission(decision: Decision, nowMs: number): Promise<void> {
    if (!networkSpecIn(decision).emulate) {
      this.#admission = undefined;
      return;
    }
    const cluster = this.#cluster;
    const inside = insideOf(decision);
    const last = this.#admission;
    const lacksPods = ({ name, spec }: Position): boolean =>
      cluster.podsOf(nameOf('site', name)).length < spec.nodes;
    if (last && (nowMs - last.askedMs < ASK_AGAIN_MS || !(last.refusal || inside.some(lacksPods)))) return;
    const [first] = inside;
    const resource = first && cluster.sites.get(first.name);
    if (first && !resource) return;
    const refusal =
      resource && (await refusalOfShaper(cluster, { ...first, owner: ownerReference(FOG_SITE, resource) }));
    // With no site in the cluster there was nothing to ask, so the first that comes is asked about at once.
    this.#admission = { refusal, askedMs: first ? nowMs : -Infinity };
  }

  /** A shaper that is no longer wanted is told to shape nothing, until its pod is replaced. */
  dispatch(decision: Decision): void {
    const inside = insideOf(decision);
    const { emulate, links, routing } = networkSpecIn(decision);
    const shapers = inside.flatMap(({ name }) => this.#shapersIn(name));
    const places = new Map(emulate ? inside.map(({ name }) => [name, this.#placeOf(name)]) : []);
    // A pod that has not answered may be the one without netem.
    const reports = shapers.map(({ id }) => this.#shapers.get(id)?.obeyed?.report);
    this.#userSpace = reports.some((report) => (report ? report.noNetem : this.#userSpace));

    const inputs = digestOf([decision.plan?.epoch, emulate, shapers, [...places], this.#userSpace]);
    if (inputs === this.#inputs) return;
    this.#inputs = inputs;
    const sites = [...decision.positions.values()];
    const paths = emulate
      ? pathsOf({ sites, routing, links: linksAmong(new Set(decision.positions.keys()), links) })
      : [];
    const peers = peersBySite(paths, (site) => places.get(site));
    this.#shapers.dispatch(
      shapers.map((shaper) => ({
        ...shaper,
        order: { userSpace: this.#userSpace, peers: peers.get(shaper.site) ?? [] },
      })),
    );
  }

  #shapersIn(site: string): Omit<Errand, 'order'>[] {
    return this.#cluster.podsOf(nameOf('site', site)).flatMap((pod) => {
      const { name, uid } = pod.metadata;
      const host = pod.status?.podIP;
      if (!host || !hasShaper(pod)) return [];
      const url = `https://${formatAddress({ host, port: SHAPER_PORT })}`;
      return { id: `${uid} ${host} ${shaperStatusOf(pod)?.restartCount ?? 0}`, pod: name, site, url };
    });
  }

  /** A call leaves its pod addressed to the Service, and the answer goes to the caller's pod. */
  #placeOf(site: string): Pick<Peer, 'hosts' | 'targets'> {
    const host = this.#cluster.services.get(nameOf('peer', site))?.spec?.clusterIP;
    const addresses = this.#cluster
      .podsOf(nameOf('site', site))
      .flatMap(({ status }) => status?.podIPs ?? []);
    return {
      hosts: addresses.map(({ ip }) => ip),
      targets: host ? [{ host, peer: PORTS.peer, dns: PORTS.dns }] : [],
    };
  }
}
