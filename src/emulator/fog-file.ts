// `fog.json`: how other programs find a running fog.
import { readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { messageOf, systemCode, UserError } from '../runtime/errors.ts';
import { quoted, someOf } from '../topology/wording.ts';
import type { NodeInfo } from './backend.ts';

export const FOG_FILE = 'fog.json';
/** The FogKey whose credentials are in the file. */
export const OWN_KEY_NAME = 'fogtree-up';

/** A site's own fields are those of its first running node. */
export type SiteInfo = NodeInfo & { nodes: NodeInfo[] };

export interface FogInfo {
  accessKeyId: string;
  secretAccessKey: string;
  /** For the sites' APIs and for `control`. */
  token: string;
  /** Where `up` takes commands. */
  control: string;
  /** The live map, for a browser. */
  console: string;
  sites: Record<string, SiteInfo>;
}

export function notRunning(dir: string): UserError {
  return new UserError(
    `no fog is running in ${resolve(dir)}; start one with \`fogtree up\`, or give its --dir`,
  );
}

export async function readFogFile(dir: string): Promise<FogInfo> {
  const file = join(dir, FOG_FILE);
  try {
    return JSON.parse(await readFile(file, 'utf8'));
  } catch (error) {
    if (systemCode(error) === 'ENOENT') throw notRunning(dir);
    // The parser's message would quote the file, which holds secrets.
    throw new UserError(
      `cannot read ${file}: ${error instanceof SyntaxError ? 'it is not JSON' : messageOf(error)}`,
    );
  }
}

export function unknownSite(name: string, names: readonly string[]): UserError {
  return new UserError(`no site is named ${quoted(name)}; there are ${someOf(names, 12)}`);
}

export function siteIn({ sites }: FogInfo, name: string): SiteInfo {
  const site = Object.hasOwn(sites, name) && sites[name];
  if (!site) throw unknownSite(name, Object.keys(sites));
  return site;
}
