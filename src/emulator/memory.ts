// What `up` keeps between runs. A directory can hold several fogs, each in a folder with its state and its sites.
import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import * as z from 'zod';
import { type Certified, createAuthority } from '../peer/certificates.ts';
import type { KeyRing } from '../resources/credentials.ts';
import type { Planned } from '../resources/planner.ts';
import { ofKind, type Resource } from '../resources/resource.ts';
import { parseDocument, readTextFile } from '../site/documents.ts';
import { replaceFile } from '../store/private-file.ts';
import type { BackendName } from './backend.ts';
import { FIRST_WISHES, siteNamesOf, type Wishes } from './wishes.ts';

const STATE_FILE = 'state.json';
const FORMAT = 1;

export interface State {
  format: typeof FORMAT;
  /** Each has its own fogs, since their data is in different places. Absent for `process`. */
  backend?: BackendName;
  token: string;
  authority: Certified;
  /** The topology as it was at the last run. */
  file: Resource[];
  wishes: Wishes;
  planned?: Planned | undefined;
  rings: [key: string, ring: KeyRing][];
  /** Every node that there has been, as `site/index`. A node's place here fixes its ports. */
  slots: string[];
}

const stateSchema = z.looseObject({
  format: z.literal(FORMAT, 'another version of Fogtree wrote this; use that version, or another --dir'),
  token: z.string(),
  file: z.array(z.unknown()),
});

export class Memory {
  #saved = '';

  constructor(
    readonly home: string,
    public state: State,
  ) {}

  /** Durable once it resolves. It writes only if something changed. */
  async save(): Promise<void> {
    const text = JSON.stringify(this.state);
    if (text === this.#saved) return;
    await mkdir(this.home, { recursive: true, mode: 0o700 });
    await replaceFile(join(this.home, STATE_FILE), text);
    this.#saved = text;
  }

  slotsOf(site: string, nodes: number): number[] {
    const { slots } = this.state;
    return Array.from({ length: nodes }, (_, index) => {
      const node = `${site}/${index}`;
      return slots.includes(node) ? slots.indexOf(node) : slots.push(node) - 1;
    });
  }
}

/** The fog that had most of these sites, and at least half of both lists, or else a new one. */
export async function recall(
  dir: string,
  topology: readonly Resource[],
  backend: BackendName,
): Promise<Memory> {
  const names = siteNamesOf(topology);
  let best: { memory: Memory; likeness: number } | undefined;
  for (const folder of (await readdir(dir)).sort()) {
    const file = join(dir, folder, STATE_FILE);
    if (!existsSync(file)) continue;
    const state = (await parseDocument(
      await readTextFile(file, 'the state'),
      file,
      stateSchema,
    )) as unknown as State;
    if ((state.backend ?? 'process') !== backend) continue;
    const likeness = Math.max(
      ...[state.file, state.wishes.resources].map((old) => likenessOf(names, siteNamesOf(old))),
    );
    if (likeness >= 0.5 && likeness > (best?.likeness ?? 0))
      best = { memory: new Memory(join(dir, folder), state), likeness };
  }
  if (best) return best.memory;

  const name = ofKind(topology, 'FogNetwork')[0]?.metadata.name.replaceAll('.', '-') ?? 'fog';
  let home = join(dir, name);
  for (let copy = 2; existsSync(home); copy++) home = join(dir, `${name}-${copy}`);
  const secrets = { token: randomBytes(24).toString('hex'), authority: await createAuthority() };
  return new Memory(home, {
    format: FORMAT,
    ...(backend !== 'process' && { backend }),
    ...secrets,
    file: [],
    wishes: FIRST_WISHES,
    rings: [],
    slots: [],
  });
}

function likenessOf(names: string[], others: string[]): number {
  return names.filter((name) => others.includes(name)).length / Math.max(names.length, others.length);
}
