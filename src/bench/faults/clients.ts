// S3 clients at every node of a fog, which note each call in a history.
import { type FogInfo, siteIn } from '../../emulator/fog-file.ts';
import { messageOf } from '../../runtime/errors.ts';
import { pick, type Random, randomBelow } from '../../runtime/random.ts';
import { S3Client, S3Refusal } from '../../s3/client.ts';
import { unquoted } from '../../s3/headers.ts';
import { Bodies } from './bodies.ts';
import type { List, Operation, Place, Read, Target, Write } from './history.ts';

/** Every range starts within the smallest body. */
const RANGE_START_BYTES = 16;

export class Clients {
  /** In the order in which they ended. */
  readonly history: Operation[] = [];
  readonly bodies = new Bodies();
  /** Marks the calls from now on. */
  atRest = false;
  readonly #byEndpoint = new Map<string, S3Client>();
  readonly #originMs = performance.now();

  constructor(
    private readonly fog: { info: FogInfo },
    private readonly random: Random,
    private readonly onEnd: (operation: Operation) => unknown,
  ) {}

  get nowMs(): number {
    return performance.now() - this.#originMs;
  }

  put(target: Target): Promise<Write> {
    const body = this.bodies.next(this.random);
    return this.#note<Write>({ kind: 'write', ...target, etag: body.etag }, (client) =>
      body.parts.length > 1
        ? client.putInParts(target.bucket, target.key, body.parts, body.parts.length)
        : client.put(target.bucket, target.key, body.bytes),
    );
  }

  delete(target: Target): Promise<Write> {
    return this.#note<Write>({ kind: 'write', ...target, etag: undefined }, (client) =>
      client.delete(target.bucket, target.key),
    );
  }

  get(target: Target, { ranged = false } = {}): Promise<Read> {
    const start = ranged ? randomBelow(this.random, RANGE_START_BYTES) : 0;
    // From a few bytes to a few chunks.
    const end = ranged ? start + Math.ceil(2 ** (20 * this.random())) : undefined;
    const headers = end === undefined ? undefined : { range: `bytes=${start}-${end - 1}` };
    return this.#note<Read>({ kind: 'read', ...target, intact: true }, async (client, read) => {
      const response = await client.open(target.bucket, target.key, headers).catch((error) => {
        if (!(error instanceof S3Refusal && error.code === 'NoSuchKey')) throw error;
      });
      if (!response) return;
      read.etag = unquoted(response.headers.etag ?? 'none');
      let expected = this.bodies.get(read.etag)?.bytes.subarray(start, end);
      for await (const bytes of response as AsyncIterable<Buffer>) {
        read.intact &&= expected?.subarray(0, bytes.length).equals(bytes) ?? false;
        expected = expected?.subarray(bytes.length);
      }
      read.intact &&= expected?.length === 0;
    });
  }

  list(place: Place, prefix = ''): Promise<List> {
    return this.#note<List>({ kind: 'list', ...place, prefix, etags: new Map() }, async (client, list) => {
      for (const { key, etag } of await client.listObjects(place.bucket, prefix))
        list.etags.set(key, etag || 'none');
    });
  }

  /** Drops the open connections, some of which may lead to processes that have ended. */
  disconnect(): void {
    for (const client of this.#byEndpoint.values()) client.close();
  }

  /** For any of the site's nodes. One that starts again may have another port. */
  #clientAt(site: string): S3Client {
    const { info } = this.fog;
    const endpoint = pick(this.random, siteIn(info, site).nodes).s3;
    const client = this.#byEndpoint.get(endpoint) ?? new S3Client({ ...info, endpoint });
    this.#byEndpoint.set(endpoint, client);
    return client;
  }

  async #note<T extends Operation>(
    fields: Omit<T, 'startMs' | 'endMs'>,
    action: (client: S3Client, operation: T) => Promise<unknown>,
  ): Promise<T> {
    const operation = { ...fields, atRest: this.atRest, startMs: this.nowMs, endMs: 0 } as T;
    try {
      await action(this.#clientAt(operation.site), operation);
    } catch (error) {
      const status = error instanceof S3Refusal ? error.status : undefined;
      operation.failure = { status, message: messageOf(error) };
    }
    operation.endMs = this.nowMs;
    this.history.push(operation);
    this.onEnd(operation);
    return operation;
  }
}
