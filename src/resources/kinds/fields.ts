// The fields that several kinds share, and the way a kind states a rule that spans fields.
import * as z from 'zod';

export const API_VERSION = 'fogtree.dev/v1alpha1';

/** One rule, written twice: in CEL for the API server, and as a function for everything else. */
export interface Rule<T> {
  cel: string;
  holds(value: T): boolean;
  message: string;
}

/** The CEL goes into the schema's metadata under the name that a CRD gives it. */
export function withRules<S extends z.ZodType>(schema: S, rules: Rule<z.output<S>>[]): S {
  return schema
    .superRefine((value, context) => {
      for (const { holds, message } of rules) if (!holds(value)) context.addIssue(message);
    })
    .meta({ 'x-kubernetes-validations': rules.map(({ cel, message }) => ({ rule: cel, message })) });
}

export const siteName = z
  .string()
  .max(63)
  .regex(/^[a-z0-9]([a-z0-9-]*[a-z0-9])?$/, 'expected lower-case letters, digits and hyphens');

export const objectName = z
  .string()
  .max(200)
  .regex(/^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$/, 'expected lower-case letters, digits, dots and hyphens');

const SIZE = /^(\d{1,15}(?:\.\d{1,3})?)(k|M|G|T|Ki|Mi|Gi|Ti)?$/;
const SIZE_HELP = 'expected a size such as 500Mi or 10Gi';

/** A Kubernetes quantity, or a number of bytes. */
export const size = z
  .union([z.int(SIZE_HELP).min(0, SIZE_HELP), z.string().max(24).regex(SIZE, SIZE_HELP)], SIZE_HELP)
  .meta({ 'x-kubernetes-int-or-string': true });

export function bytesOf(quantity: string | number): number {
  const [, amount, unit] = SIZE.exec(String(quantity)) ?? [];
  const power = unit ? 'KMGT'.indexOf(unit.charAt(0).toUpperCase()) + 1 : 0;
  const bytes = Number(amount ?? quantity) * (unit?.endsWith('i') ? 1024 : 1000) ** power;
  return Math.min(Math.round(bytes), Number.MAX_SAFE_INTEGER);
}

const DURATION_HELP = 'expected a duration such as 30s, 15m, 12h or 7d';
const UNIT_SECONDS: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400 };

export const duration = z
  .string(DURATION_HELP)
  .max(7)
  .regex(/^\d{1,6}[smhd]$/, DURATION_HELP);

export const positiveDuration = z
  .string(DURATION_HELP)
  .max(7)
  .regex(/^[1-9]\d{0,5}[smhd]$/, `${DURATION_HELP}, above zero`);

export function secondsOf(text: string): number {
  return Number.parseInt(text, 10) * (UNIT_SECONDS[text.slice(-1)] ?? Number.NaN);
}

/** Drops what Kubernetes adds, such as `status` and the rest of `metadata`. */
export function resourceOf<K extends string, S extends z.ZodType>(kind: K, name: z.ZodString, spec: S) {
  return z.object({
    apiVersion: z.literal(API_VERSION, `expected ${API_VERSION}`),
    kind: z.literal(kind),
    metadata: z.object({ name }),
    spec: z.preprocess((given) => given ?? {}, spec),
  });
}
