// Reads resources from a file: our YAML, or any topology, which becomes a FogNetwork and its FogSites.
import { createReadStream } from 'node:fs';
import { basename, extname } from 'node:path';
import { messageOf, systemCode, UserError } from '../runtime/errors.ts';
import { checkSize } from '../topology/draft.ts';
import { siteNames } from '../topology/names.ts';
import type { Network } from '../topology/network.ts';
import { connected } from '../topology/parts.ts';
import { readNetwork } from '../topology/read.ts';
import { decodeText } from '../topology/text.ts';
import { admit } from './admit.ts';
import { endsOf } from './links.ts';
import { describeProblem, makeResource, networkSpecOf, ofKind, type Resource } from './resource.ts';
import { parseResources } from './yaml.ts';

const MAX_FILE_BYTES = 32 * 2 ** 20;
const CAUSES: Record<string, string> = {
  ENOENT: 'no such file',
  EACCES: 'permission denied',
  EISDIR: 'it is a directory',
};

export interface LoadOptions {
  /** Of a disconnected network, keep the largest part. */
  keepLargest?: boolean | undefined;
}

export interface Loaded {
  resources: Resource[];
  warnings: string[];
}

/** Each resource is checked alone. A `file` of `-` is standard input. Every failure is a UserError. */
export async function loadResources(file: string, options: LoadOptions = {}): Promise<Loaded> {
  const { resources, warnings } = await load(file, options);
  return { resources, warnings };
}

/** A whole fog: it has sites, they are connected, and its resources agree with each other. */
export async function loadFog(
  file: string,
  options: LoadOptions = {},
): Promise<Loaded & { network: Network }> {
  const { resources: all, warnings, isTopology } = await load(file, options);
  // Its reader has seen to all that, and allows more links than a FogNetwork may declare.
  if (isTopology) return { resources: all, warnings, network: networkOf(all) };
  return inFile(labelOf(file), () => {
    const resources = withoutStrays(all, options, warnings);
    const [problem] = admit(resources).problems;
    if (problem) throw new UserError(describeProblem(problem));
    return { resources, warnings, network: networkOf(resources) };
  });
}

async function load(file: string, options: LoadOptions): Promise<Loaded & { isTopology: boolean }> {
  const warnings: string[] = [];
  const label = labelOf(file);
  const bytes = await readBytes(file, label);
  const text = inFile(label, () => decodeText(bytes, (warning) => warnings.push(warning)));
  if (/\.(ya?ml|json)$/i.test(file) || /^[\s"{-]*apiVersion"?\s*:/m.test(text)) {
    return { resources: inFile(label, () => parseResources(text)), warnings, isTopology: false };
  }
  const read = readNetwork(text, label, options);
  const [name = 'fog'] = siteNames([basename(file, extname(file))]);
  return {
    resources: inFile(label, () => resourcesOf(name, read.network)),
    warnings: [...warnings, ...read.warnings],
    isTopology: true,
  };
}

function labelOf(file: string): string {
  return file === '-' ? 'standard input' : file;
}

export function networkOf(resources: readonly Resource[]): Network {
  const { links, routing } = networkSpecOf(resources);
  const sites = ofKind(resources, 'FogSite').map(({ metadata: { name }, spec: { coordinates } }) =>
    coordinates ? { name, coordinates } : { name },
  );
  return { sites, links, routing };
}

export function resourcesOf(name: string, { sites, links, routing }: Network): Resource[] {
  const network = makeResource('FogNetwork', name, { routing });
  return [
    { ...network, spec: { ...network.spec, links } },
    ...sites.map(({ name, coordinates }) =>
      makeResource('FogSite', name, coordinates ? { coordinates } : {}),
    ),
  ];
}

/** Refuses a network in several parts, or leaves out the sites of all but the largest. */
function withoutStrays(
  resources: Resource[],
  { keepLargest = false }: LoadOptions,
  warnings: string[],
): Resource[] {
  const whole = networkOf(resources);
  if (whole.sites.length === 0) throw new UserError('it declares no FogSite');
  checkSize(whole.sites.length, whole.links.length);
  const declared = new Set(whole.sites.map(({ name }) => name));
  // A mistyped name also disconnects a site, and is the better thing to report.
  if (whole.links.length === 0 || [...endsOf(whole.links)].some((name) => !declared.has(name)))
    return resources;
  const { sites, links } = connected(whole, keepLargest, (warning) => warnings.push(warning));
  const kept = new Set(sites.map(({ name }) => name));
  return resources
    .filter(({ kind, metadata }) => kind !== 'FogSite' || kept.has(metadata.name))
    .map((resource) =>
      resource.kind === 'FogNetwork' ? { ...resource, spec: { ...resource.spec, links } } : resource,
    );
}

export async function readBytes(file: string, label: string, mostBytes = MAX_FILE_BYTES): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let sizeBytes = 0;
  try {
    for await (const chunk of file === '-' ? process.stdin : createReadStream(file)) {
      sizeBytes += chunk.length;
      if (sizeBytes > mostBytes) throw new Error(`it is over the limit of ${mostBytes / 2 ** 20} MiB`);
      chunks.push(chunk);
    }
  } catch (cause) {
    throw new UserError(`cannot read ${label}: ${CAUSES[String(systemCode(cause))] ?? messageOf(cause)}`, {
      cause,
    });
  }
  return Buffer.concat(chunks);
}

export function inFile<T>(label: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof UserError ? new UserError(`${label}: ${error.message}`) : error;
  }
}
