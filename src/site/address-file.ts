// Addresses that take the place of the plan's. Under emulation a shaper writes them, to lead calls its way.
import { existsSync } from 'node:fs';
import * as z from 'zod';
import type { Plan } from '../resources/plan.ts';
import { parseDocument, readTextFile } from './documents.ts';

const bookSchema = z.array(z.object({ site: z.string(), peer: z.string(), dns: z.string() }));

export type AddressBook = z.infer<typeof bookSchema>;

/** A file that is not there changes no address. */
export async function readAddressBook(file: string): Promise<AddressBook> {
  return existsSync(file) ? parseDocument(await readTextFile(file, 'the addresses'), file, bookSchema) : [];
}

/** The book cannot add a site. */
export function readdressed(plan: Plan, book: AddressBook): Plan {
  const bySite = new Map(book.map(({ site, ...addresses }) => [site, addresses]));
  return { ...plan, sites: plan.sites.map((site) => ({ ...site, ...bySite.get(site.name) })) };
}
