// Reads a scenario, and works out all that it will do. What can be refused is refused here, before a site starts.
import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, extname, join, resolve } from 'node:path';
import { API_VERSION } from '../../resources/kinds/fields.ts';
import { inFile, loadFog } from '../../resources/load.ts';
import type { LookupMode } from '../../resources/plan.ts';
import type { Resource } from '../../resources/resource.ts';
import { toResource } from '../../resources/yaml.ts';
import { UserError } from '../../runtime/errors.ts';
import { packageFile } from '../../runtime/package.ts';
import { seededRandom } from '../../runtime/random.ts';
import { parseDocument, readTextFile } from '../../site/documents.ts';
import { quoted, someOf } from '../../topology/wording.ts';
import { DEFAULT_TOPOLOGY } from '../package.ts';
import { siteNamesOf } from '../wishes.ts';
import { afterApplying, type Event, eventOf, networkWith, requireSites } from './events.ts';
import { drawRequests, expectedRequests, type Request, select, type Workload } from './requests.ts';
import {
  type BucketEntry,
  type Expectation,
  LIMITS,
  METRICS,
  type ScenarioFile,
  scenarioSchema,
  type WorkloadEntry,
} from './schema.ts';

const SHIPPED = packageFile('emulation/scenarios');

export interface Scenario {
  /** The file's, without its extension. */
  name: string;
  title: string;
  description: string;
  seed: number;
  durationMs: number;
  timeoutMs: number;
  /** The fog at the start. */
  resources: Resource[];
  buckets: BucketEntry[];
  workloads: Workload[];
  /** These two are in order of time. */
  events: Event[];
  requests: Request[];
  expectations: Expectation[];
  warnings: string[];
}

export interface Overrides {
  seed?: number | undefined;
  lookup?: LookupMode | undefined;
}

export function shippedScenarios(): string[] {
  return readdirSync(SHIPPED).map((file) => basename(file, '.yaml'));
}

/** `given` is a file, or the name of a scenario that comes with the package. Every failure is a UserError. */
export async function loadScenario(given: string, { seed, lookup }: Overrides = {}): Promise<Scenario> {
  const isName = /^[\w-]+$/.test(given) && !existsSync(given);
  if (isName && !shippedScenarios().includes(given)) {
    throw new UserError(`${given} is neither a file nor one of ${shippedScenarios().join(', ')}`);
  }
  const path = isName ? join(SHIPPED, `${given}.yaml`) : given;
  // Text pasted from a web page has no-break spaces, which YAML takes for letters.
  const text = (await readTextFile(path, 'the scenario')).replaceAll('\u00a0', ' ');
  const file = await parseDocument(text, given, scenarioSchema);
  const { resources, warnings } = await loadFog(
    file.topology ? resolve(dirname(path), file.topology) : DEFAULT_TOPOLOGY,
  );
  const name = basename(path, extname(path));
  const network = { ...file.network, ...(lookup && { lookup }) };
  const compiled = inFile(given, () => compile({ ...file, network, seed: seed ?? file.seed }, resources));
  return { name, title: file.title ?? name, warnings, ...compiled };
}

function compile(file: ScenarioFile, topology: Resource[]): Omit<Scenario, 'name' | 'title' | 'warnings'> {
  const { description, seed, duration: durationMs, timeout: timeoutMs, buckets } = file;
  let resources = inFile('network', () => afterApplying(topology, [networkWith(topology, file.network)]));
  const firstSites = siteNamesOf(resources);
  each('buckets', buckets, ({ name, spec, writtenAt }, index) => {
    requireUnique(buckets, index);
    requireSites([writtenAt], firstSites);
    const bucket = toResource({ apiVersion: API_VERSION, kind: 'FogBucket', metadata: { name }, spec });
    resources = afterApplying(resources, [bucket]);
  });

  let latest = resources;
  const events = each('events', file.events, (entry, index) => {
    if (entry.at > durationMs) throw new UserError('it comes after the end');
    if (entry.at < (file.events[index - 1]?.at ?? 0)) throw new UserError('events must be in order of time');
    const event = eventOf(entry, latest);
    if ('apply' in event) latest = afterApplying(latest, event.apply);
    return event;
  });

  const workloads = each('workloads', file.workloads, (entry, index) => {
    requireUnique(file.workloads, index);
    requireSites(entry.sites ?? entry.route ?? [], siteNamesOf(latest));
    return workloadOf(entry, file, firstSites);
  });
  requireBounded(buckets, workloads);
  // A stream for each workload, so that editing one leaves the requests of the others as they were.
  const requests = workloads
    .flatMap((workload, index) => drawRequests(workload, seededRandom(index * 2 ** 32 + seed)))
    .sort((a, b) => a.atMs - b.atMs);
  if (requests.length === 0) throw new UserError('its workloads make no request, so it could not fail');
  const expectations = each('expect', file.expect, (entry) => requireMatches(entry, requests));
  return {
    description,
    seed,
    durationMs,
    timeoutMs,
    resources,
    buckets,
    workloads,
    events,
    requests,
    expectations,
  };
}

function workloadOf(entry: WorkloadEntry, { buckets, duration }: ScenarioFile, allSites: string[]): Workload {
  const { from, until = duration, pattern } = entry;
  const names = buckets.map(({ name }) => name);
  const wanted = entry.bucket ?? (names.length === 1 ? names[0] : undefined);
  const bucket = buckets.find(({ name }) => name === wanted);
  if (!bucket) throw new UserError(`its bucket must be one of ${someOf(names)}`);
  if (from >= until || until > duration) throw new UserError('expected from < until <= duration');
  const byDefault = allSites.filter((site) => pattern !== 'rounds' || site !== bucket.writtenAt);
  return { ...entry, bucket, until, sites: [...new Set(entry.sites ?? entry.route ?? byDefault)] };
}

function requireBounded(buckets: BucketEntry[], workloads: Workload[]): void {
  const sum = (numbers: number[]): number => numbers.reduce((total, one) => total + one, 0);
  const requests = Math.round(
    sum([...workloads.map(expectedRequests), ...buckets.map(({ objects }) => objects)]),
  );
  if (requests > LIMITS.requests)
    throw new UserError(`it makes about ${requests} requests, and the limit is ${LIMITS.requests}`);
  const writtenBytes = sum([
    ...buckets.map(({ objects, size }) => objects * size),
    ...workloads.map((one) => (expectedRequests(one) * one.bucket.size * (one.writePercent ?? 0)) / 100),
  ]);
  if (writtenBytes > LIMITS.writtenBytes) {
    const gibibytes = (bytes: number): string => `${Number((bytes / 2 ** 30).toFixed(1))} GiB`;
    throw new UserError(
      `it writes ${gibibytes(writtenBytes)}, and the limit is ${gibibytes(LIMITS.writtenBytes)}`,
    );
  }
}

/** An expectation of no request could not fail. */
function requireMatches(expectation: Expectation, requests: Request[]): Expectation {
  const rivals = METRICS.flatMap((metric) => [expectation[metric]?.below, expectation[metric]?.above]);
  for (const change of [{}, ...rivals.filter((rival) => rival !== undefined)]) {
    const selection = { ...expectation.of, ...change };
    requireSites(selection.sites ?? [], [...new Set(requests.map(({ site }) => site))]);
    if (select(requests, selection).length === 0)
      throw new UserError(`no request matches ${JSON.stringify(selection)}`);
  }
  return expectation;
}

function requireUnique(entries: { name: string }[], index: number): void {
  const name = entries[index]?.name ?? '';
  if (entries.findIndex((entry) => entry.name === name) < index)
    throw new UserError(`an earlier one is also named ${quoted(name)}`);
}

function each<T, R>(field: string, entries: T[], work: (entry: T, index: number) => R): R[] {
  return entries.map((entry, index) => inFile(`${field}.${index}`, () => work(entry, index)));
}
