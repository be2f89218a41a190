// What travels with an object's bytes. The store keeps these and gives them no meaning.
import * as z from 'zod';

/** Pairs, not an object, so that a name such as `__proto__` is only a name. */
const pairs = z.array(z.tuple([z.string(), z.string()]));

export const attributesSchema = z.object({
  /** Without quotes. */
  etag: z.string(),
  /** Content headers and `x-amz-meta-*`, with lower-case names. */
  headers: pairs,
  tags: pairs,
  checksum: z.object({ algorithm: z.string(), type: z.string(), value: z.string() }).optional(),
  /** Present if the object came from a multipart upload. */
  parts: z
    .array(z.object({ number: z.number(), sizeBytes: z.number(), checksum: z.string().optional() }))
    .optional(),
});

export type Attributes = z.infer<typeof attributesSchema>;
