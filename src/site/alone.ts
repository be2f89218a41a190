// A site alone: it draws its own key and token, keeps them in its data directory, and makes its own plan.
import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import type { Plan } from '../resources/plan.ts';
import { UserError } from '../runtime/errors.ts';
import { createFileOnce } from '../store/private-file.ts';
import { tokenSchema } from './config.ts';
import { parseDocument, readTextFile } from './documents.ts';

export const SECRETS_FILE = 'secrets.json';

const secretsSchema = z.object({
  accessKeyId: z.string().regex(/^[\w.-]{3,128}$/, 'expected 3 to 128 letters and digits'),
  secretAccessKey: z.string().min(8),
  token: tokenSchema,
});
export type Secrets = z.infer<typeof secretsSchema>;

/** A person may write the file first, to choose them. */
export async function ownSecrets(dataDir: string): Promise<Secrets> {
  const file = join(dataDir, SECRETS_FILE);
  const drawn: Secrets = {
    accessKeyId: `FOG${randomBytes(9).toString('hex').toUpperCase()}`,
    secretAccessKey: randomBytes(20).toString('hex'),
    token: randomBytes(24).toString('hex'),
  };
  if (!existsSync(file)) await createFileOnce(file, `${JSON.stringify(drawn, null, 2)}\n`);
  return readSecrets(dataDir);
}

export async function readSecrets(dataDir: string): Promise<Secrets> {
  const file = join(dataDir, SECRETS_FILE);
  return parseDocument(await readTextFile(file, 'the secrets'), file, secretsSchema);
}

/** The epoch stays at zero, so that any plan which later makes the site part of a fog is a newer one. */
export function ownPlan(site: string, { accessKeyId, secretAccessKey }: Secrets, saved?: Plan): Plan {
  if (saved && saved.sites.length > 1) {
    throw new UserError(`${site} is one of a fog of ${saved.sites.length} sites, so it cannot run alone`);
  }
  if (saved && saved.epoch > 0) return saved;
  return {
    format: 1,
    epoch: 0,
    root: site,
    standby: null,
    term: 0,
    lookup: { mode: 'forwarded', dhtCopies: 1 },
    routing: 'direct',
    links: [],
    sites: [{ name: site, parent: null, state: 'active', cacheBytes: 0, peer: '', dns: '' }],
    buckets: [],
    keys: [
      {
        name: 'admin',
        credentials: [{ accessKeyId, secretAccessKey }],
        buckets: [{ name: '*', access: 'read-write' }],
        createBuckets: true,
      },
    ],
  };
}
