// When only fragments are left, the site that is to hold something new gathers them itself. The bytes then cross
// the network once, however many holders ask.
import * as z from 'zod';
import { requireBucket } from '../../location/bucket-table.ts';
import type { Context } from '../../location/context.ts';
import { waitForBytesMs } from '../../location/pipeline.ts';
import type { Version } from '../../location/transfer.ts';
import { FogError } from '../../runtime/errors.ts';
import type { Staged } from '../../store/contents.ts';
import { type Manifest, manifestSchema } from '../../store/shares.ts';
import type { Stamp } from '../../store/versions.ts';
import { Pace, paced } from '../pace.ts';
import { Assembly, type AssemblyParts } from './assembly.ts';

/** Stands in a message where the bytes would. */
export const rebuildSchema = z.object({
  manifest: manifestSchema,
  bytesPerMs: z.number().positive().optional(),
});

export type Rebuild = z.infer<typeof rebuildSchema>;

type Bytes = AsyncIterable<Uint8Array>;

export class Rebuilds {
  constructor(
    private readonly context: Context,
    private readonly parts: AssemblyParts,
  ) {}

  /** Lets `ask` send the message. What the other site gathers counts against this one's pace. */
  async request<T>(
    { sizeBytes }: Stamp,
    manifest: Manifest,
    pace: Pace | undefined,
    ask: (rebuild: Rebuild, timeoutMs: number) => Promise<T>,
  ): Promise<T> {
    await pace?.spend(sizeBytes);
    return ask({ manifest, bytesPerMs: pace?.bytesPerMs }, waitForBytesMs(sizeBytes));
  }

  isLost(version: Version, manifest: Manifest): Promise<boolean> {
    return new Assembly(this.context, this.parts, version, manifest).isLost();
  }

  /** Stores what `make` makes of the object. Undefined if the object cannot be read now. */
  async stage(
    id: string,
    stamp: Stamp,
    { manifest, bytesPerMs }: Rebuild,
    make = (object: Bytes): Bytes => object,
  ): Promise<Staged | undefined> {
    const { tables, contents } = this.context;
    const assembly = new Assembly(
      this.context,
      this.parts,
      { id, stamp, bucket: await requireBucket(tables, id) },
      manifest,
    );
    const pace = bytesPerMs === undefined ? undefined : new Pace(this.context, bytesPerMs);
    try {
      return await contents.stage(make(paced(assembly.read(), pace)));
    } catch (error) {
      if (!(error instanceof FogError) || error.code === 'disk-full') throw error;
      return undefined;
    }
  }
}
