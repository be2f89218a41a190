// A client of a simulated fog, which notes every call in a history.
import type { Bucket, Condition } from '../objects/api.ts';
import type { Core } from '../objects/core.ts';
import { FogError } from '../runtime/errors.ts';
import type { ByteRange } from '../store/content.ts';
import type { SimulatedFog } from './fog.ts';
import { History, type List, type Operation, type Read, type Write } from './history.ts';
import { Crashed } from './machine.ts';

export interface Target {
  site: string;
  bucket: string;
  key: string;
}

/** An etag is `<serial number>x<size>`, and the bytes follow from it. Its length is odd, so no two blocks match. */
function bytesOf(etag: string): Buffer {
  return Buffer.alloc(Number(etag.split('x')[1]), etag.padEnd(31, '.'));
}

async function* once(bytes: Uint8Array): AsyncGenerator<Uint8Array> {
  yield bytes;
}

/** A read that fails part of the way has an etag, and may be intact as far as it got. */
export function isWhole({ etag, intact, error }: Read): boolean {
  return etag !== undefined && intact && !error;
}

export class Client {
  readonly history = new History();
  #puts = 0;

  constructor(
    private readonly fog: SimulatedFog,
    private readonly onEnd: (operation: Operation) => void = () => {},
  ) {}

  put(
    target: Target,
    { sizeBytes = 100, condition }: { sizeBytes?: number; condition?: Condition } = {},
  ): Promise<Write> {
    const etag = `${++this.#puts}x${sizeBytes}`;
    const upload = {
      body: once(bytesOf(etag)),
      sizeBytes,
      describe: () => ({ etag, headers: [], tags: [] }),
    };
    return this.#note<Write>({ kind: 'write', ...target, etag, condition }, async (core, bucket, write) => {
      write.version = (await core.objects.put(bucket, target.key, upload, condition)).version;
    });
  }

  delete(target: Target): Promise<Write> {
    return this.#note<Write>(
      { kind: 'write', ...target, etag: undefined, condition: undefined },
      async (core, bucket, write) => {
        write.version = await core.objects.delete(bucket, target.key);
      },
    );
  }

  /** `part` picks the range to read, given the object's size. */
  get(
    target: Target,
    part = (sizeBytes: number): ByteRange => ({ start: 0, end: sizeBytes }),
  ): Promise<Read & { source?: string }> {
    return this.#note<Read & { source?: string }>(
      { kind: 'read', ...target, intact: true },
      async (core, bucket, read) => {
        const object = await core.objects.open(bucket, target.key);
        read.version = object.version;
        if ('missing' in object) return void Object.assign(read, { local: object.local });
        Object.assign(read, { etag: object.etag, source: object.source });
        const range = part(object.sizeBytes);
        let expected = bytesOf(object.etag).subarray(range.start, range.end);
        try {
          for await (const bytes of object.read(range)) {
            read.intact &&= expected.subarray(0, bytes.length).equals(bytes);
            expected = expected.subarray(bytes.length);
          }
          read.intact &&= expected.length === 0;
        } finally {
          object.close();
        }
      },
    );
  }

  list({ site, bucket }: Omit<Target, 'key'>): Promise<List> {
    return this.#note<List>({ kind: 'list', site, bucket, objects: {} }, async (core, bucket, list) => {
      const { objects, local } = await core.objects.list(bucket, {
        prefix: '',
        delimiter: '',
        after: '',
        limit: 1_000,
      });
      list.objects = Object.fromEntries(objects.map(({ key, etag, version }) => [key, { etag, version }]));
      list.local = local;
    });
  }

  /** For a workload in which nothing should fail. Throws unless the write is acknowledged. */
  async mustPut(target: Target, sizeBytes: number): Promise<void> {
    const write = await this.put(target, { sizeBytes });
    if (write.error) throw new Error(`${target.site} could not write ${target.key}: ${write.message}`);
  }

  /** Likewise. Throws unless the whole object comes, with the right bytes. */
  async mustGet(target: Target): Promise<void> {
    const read = await this.get(target);
    if (isWhole(read)) return;
    throw new Error(
      `${target.site} could not read ${target.key}: ${read.message ?? 'it is missing or wrong'}`,
    );
  }

  async #note<T extends Operation>(
    fields: Omit<T, 'start' | 'end' | 'atMs'>,
    action: (core: Core, bucket: Bucket, operation: T) => Promise<void>,
  ): Promise<T> {
    const { history, fog } = this;
    const operation = { ...fields, start: history.now(), end: 0, atMs: fog.scheduler.nowMs } as T;
    try {
      await fog
        .at(operation.site)
        .call(async (core) => action(core, await core.buckets.get(operation.bucket), operation));
    } catch (error) {
      if (!(error instanceof FogError || error instanceof Crashed)) throw error;
      operation.error = error instanceof FogError ? error.code : 'crashed';
      operation.message = error.message;
    }
    operation.end = history.now();
    history.happenings.push(operation);
    this.onEnd(operation);
    return operation;
  }
}
