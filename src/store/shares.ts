// What a site holds of an object that is erasure-coded: the object's attributes, and a fragment of its bytes.
import * as z from 'zod';
import { type Redundancy, redundancySchema } from '../resources/plan.ts';
import type { Attributes } from './attributes.ts';
import type { Content } from './content.ts';

/** Which fragment of an object: under which code, and at which place in it. */
export const fragmentIdSchema = z
  .object({ code: redundancySchema, place: z.number().int().nonnegative() })
  .refine(({ code, place }) => place < code.of);

export type FragmentId = z.infer<typeof fragmentIdSchema>;

export interface Fragment extends FragmentId {
  content: Content;
  /** It failed a check, and counts for nothing. Its sound blocks still serve until it is replaced. */
  damaged?: true;
}

/** Always pinned. */
export interface Share {
  attributes: Attributes;
  /** One, or one of each code while the bucket changes from one to another. */
  fragments: Fragment[];
  /** The sites that have been asked to hold a fragment, those last chosen first. Only a hint of where the others are. */
  placed: string[];
}

/** What a reader needs to gather fragments. */
export const manifestSchema = z.object({ codes: z.array(redundancySchema), sites: z.array(z.string()) });

export type Manifest = z.infer<typeof manifestSchema>;

export function manifestOf({ fragments, placed }: Share): Manifest {
  return { codes: fragments.map(({ code }) => code), sites: placed };
}

export function codeName({ codec, need, of }: Redundancy): string {
  return `${need} of ${of}, ${codec}`;
}

export function isIn(code: Redundancy): (fragment: FragmentId) => boolean {
  return (fragment) => codeName(fragment.code) === codeName(code);
}

export function contentOf(share: Share | undefined): Content {
  return share?.fragments.flatMap(({ content }) => content) ?? [];
}
