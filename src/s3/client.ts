// A small S3 client for our own demonstration, benchmarks and checks: SigV4, keep-alive, streaming, no retries.
import { hash } from 'node:crypto';
import * as http from 'node:http';
import * as https from 'node:https';
import { pipeline } from 'node:stream/promises';
import { eachLimited } from '../runtime/concurrency.ts';
import {
  ALGORITHM,
  type Credentials,
  canonicalHeader,
  canonicalQuery,
  EMPTY_SHA256,
  encodePath,
  formatTimestamp,
  type Signer,
  signingKey,
  signRequest,
  UNSIGNED_PAYLOAD,
} from './sigv4.ts';

export interface ClientOptions extends Credentials {
  /** As in `http://127.0.0.1:9000`. */
  endpoint: string;
  /** The PEM certificate to trust for an `https` endpoint. Default: the system's. */
  ca?: string | undefined;
  /** How long a request may be silent before it fails. Default: a minute. */
  timeoutMs?: number | undefined;
}

export interface StreamedBody {
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
  sizeBytes: number;
}

export type Body = string | Uint8Array | StreamedBody;

/** Names are in lower case. */
export type HeaderValues = Record<string, string>;

export interface Call {
  method: string;
  bucket?: string | undefined;
  key?: string | undefined;
  query?: Record<string, string> | undefined;
  headers?: HeaderValues | undefined;
  body?: Body | undefined;
}

export interface SignedCall {
  /** With the query. */
  path: string;
  headers: HeaderValues;
}

export interface Reply {
  status: number;
  headers: http.IncomingHttpHeaders;
  body: Buffer;
  /** For a read, the site whose copy answered. */
  source: string | undefined;
}

export interface ListedObject {
  key: string;
  etag: string;
}

/** The server answered with an error. */
export class S3Refusal extends Error {
  override readonly name = 'S3Refusal';
  readonly status: number;
  /** S3's name for the error, such as `NoSuchKey`. Empty in the answer to a HEAD. */
  readonly code: string;

  constructor({ status, body }: Reply) {
    const xml = body.toString();
    const [code = ''] = textsOf(xml, 'Code');
    super(`${status} ${code}: ${textsOf(xml, 'Message')[0] ?? http.STATUS_CODES[status]}`);
    this.status = status;
    this.code = code;
  }
}

/** The text of each leaf element of this name, with entities left as they are. */
export function textsOf(xml: string, element: string): string[] {
  return Array.from(xml.matchAll(new RegExp(`<${element}>([^<]*)<`, 'g')), (match) => match[1] ?? '');
}

function isStreamed(body: Body | undefined): body is StreamedBody {
  return typeof body === 'object' && 'chunks' in body;
}

function replyOf(response: http.IncomingMessage): Promise<Reply> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    const { statusCode: status = 0, headers } = response;
    const source = headers['x-fogtree-source']?.toString();
    response.on('data', (chunk: Buffer) => chunks.push(chunk));
    response.on('end', () => resolve({ status, headers, body: Buffer.concat(chunks), source }));
    response.on('error', reject);
  });
}

export class S3Client {
  readonly #options: ClientOptions;
  readonly #url: URL;
  readonly #transport: typeof http | typeof https;
  readonly #agent: http.Agent;
  #signer: Signer | undefined;

  constructor(options: ClientOptions) {
    this.#options = options;
    this.#url = new URL(options.endpoint);
    this.#transport = this.#url.protocol === 'https:' ? https : http;
    this.#agent = new this.#transport.Agent({
      keepAlive: true,
      timeout: options.timeoutMs ?? 60_000,
      ca: options.ca,
    });
  }

  /** Succeeds too if this key already has the bucket. */
  async createBucket(bucket: string, { home }: { home?: string | undefined } = {}): Promise<void> {
    const body =
      home &&
      `<CreateBucketConfiguration><LocationConstraint>${home}</LocationConstraint></CreateBucketConfiguration>`;
    try {
      await this.call({ method: 'PUT', bucket, body });
    } catch (error) {
      if (!(error instanceof S3Refusal && error.code === 'BucketAlreadyOwnedByYou')) throw error;
    }
  }

  async deleteBucket(bucket: string): Promise<void> {
    await this.call({ method: 'DELETE', bucket });
  }

  put(bucket: string, key: string, body: Body, headers?: HeaderValues): Promise<Reply> {
    return this.call({ method: 'PUT', bucket, key, body, headers });
  }

  /** A multipart upload, with at most `width` parts on their way at once. */
  async putInParts(bucket: string, key: string, parts: readonly Body[], width: number): Promise<void> {
    const begun = await this.call({ method: 'POST', bucket, key, query: { uploads: '' } });
    const [uploadId = ''] = textsOf(begun.body.toString(), 'UploadId');
    const elements: string[] = [];
    await eachLimited([...parts.entries()], width, async ([index, body]) => {
      const query = { uploadId, partNumber: String(index + 1) };
      const { headers } = await this.call({ method: 'PUT', bucket, key, query, body });
      elements[index] =
        `<Part><PartNumber>${query.partNumber}</PartNumber><ETag>${headers.etag}</ETag></Part>`;
    });
    const body = `<CompleteMultipartUpload>${elements.join('')}</CompleteMultipartUpload>`;
    const xml = (await this.call({ method: 'POST', bucket, key, query: { uploadId }, body })).body.toString();
    // A slow completion sends its 200 first, and may then fail.
    if (!xml.includes('<CompleteMultipartUploadResult'))
      throw new Error(`200, then ${textsOf(xml, 'Code')[0]}: ${textsOf(xml, 'Message')[0]}`);
  }

  get(bucket: string, key: string, headers?: HeaderValues): Promise<Reply> {
    return this.call({ method: 'GET', bucket, key, headers });
  }

  /** As `get`, but the caller reads the body from the stream. */
  async open(bucket: string, key: string, headers?: HeaderValues): Promise<http.IncomingMessage> {
    const response = await this.#start({ method: 'GET', bucket, key, headers });
    if ((response.statusCode ?? 0) >= 400) throw new S3Refusal(await replyOf(response));
    return response;
  }

  head(bucket: string, key: string, headers?: HeaderValues): Promise<Reply> {
    return this.call({ method: 'HEAD', bucket, key, headers });
  }

  async delete(bucket: string, key: string): Promise<void> {
    await this.call({ method: 'DELETE', bucket, key });
  }

  /** Every key with the prefix, in order. */
  async list(bucket: string, prefix = ''): Promise<string[]> {
    return (await this.listObjects(bucket, prefix)).map(({ key }) => key);
  }

  /** As `list`, with each object's ETag, unquoted. */
  async listObjects(bucket: string, prefix = ''): Promise<ListedObject[]> {
    const objects: ListedObject[] = [];
    const query: Record<string, string> = { 'list-type': '2', 'encoding-type': 'url', prefix };
    for (;;) {
      const xml = (await this.call({ method: 'GET', bucket, query })).body.toString();
      const etags = textsOf(xml, 'ETag');
      for (const [index, key] of textsOf(xml, 'Key').entries())
        objects.push({ key: decodeURIComponent(key), etag: etags[index]?.replace(/"|&quot;/g, '') ?? '' });
      const [token] = textsOf(xml, 'NextContinuationToken');
      if (token === undefined) return objects;
      query['continuation-token'] = token;
    }
  }

  /** Any operation. Throws an `S3Refusal` for a status of 400 or more. */
  async call(call: Call): Promise<Reply> {
    const reply = await this.send(call);
    if (reply.status >= 400) throw new S3Refusal(reply);
    return reply;
  }

  /** Any operation, whatever its status. */
  async send(call: Call): Promise<Reply> {
    return replyOf(await this.#start(call));
  }

  /** What to send for a call, for another program to make it. It holds for 15 minutes. */
  sign({ method, bucket, key, query: parameters, headers: extra, body }: Call): SignedCall {
    const signer = this.#currentSigner();
    const path = encodePath(key === undefined ? `/${bucket ?? ''}` : `/${bucket}/${key}`);
    const query = parameters ? canonicalQuery(Object.entries(parameters)) : '';
    const headers: HeaderValues = {
      host: this.#url.host,
      'x-amz-content-sha256': isStreamed(body)
        ? UNSIGNED_PAYLOAD
        : body
          ? hash('sha256', body)
          : EMPTY_SHA256,
      'x-amz-date': signer.timestamp,
      ...extra,
    };
    const names = Object.keys(headers).sort();
    const signedHeaders = names.join(';');
    const signature = signRequest(signer, {
      method,
      path,
      query,
      headers: names.map((name) => canonicalHeader(name, headers[name] ?? '')).join(''),
      signedHeaders,
      payloadHash: headers['x-amz-content-sha256'] ?? '',
    });
    const credential = `${this.#options.accessKeyId}/${signer.scope}`;
    headers.authorization = `${ALGORITHM} Credential=${credential}, SignedHeaders=${signedHeaders}, Signature=${signature}`;
    if (body) headers['content-length'] = String(isStreamed(body) ? body.sizeBytes : Buffer.byteLength(body));
    return { path: query ? `${path}?${query}` : path, headers };
  }

  /** Closes the connections that are kept open. */
  close(): void {
    this.#agent.destroy();
  }

  #start(call: Call): Promise<http.IncomingMessage> {
    const { method, body } = call;
    const { path, headers } = this.sign(call);
    return new Promise((resolve, reject) => {
      const request = this.#transport.request(this.#url, { method, path, headers, agent: this.#agent });
      request.on('response', resolve).on('error', reject);
      request.on('timeout', () => request.destroy(new Error(`${this.#url.host} did not answer in time`)));
      if (isStreamed(body)) pipeline(body.chunks, request).catch(reject);
      else request.end(typeof body === 'string' ? Buffer.from(body) : body);
    });
  }

  #currentSigner(): Signer {
    const timestamp = formatTimestamp(Date.now());
    const scope = `${timestamp.slice(0, 8)}/us-east-1/s3/aws4_request`;
    const key =
      this.#signer?.scope === scope ? this.#signer.key : signingKey(this.#options.secretAccessKey, scope);
    this.#signer = { key, timestamp, scope };
    return this.#signer;
  }
}
