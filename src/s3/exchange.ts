// One HTTP request and its answer: flow control, slow clients and byte counts, with no S3 semantics.
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Clock } from '../runtime/clock.ts';
import type { Admission, Work } from './admission.ts';
import { S3Error } from './errors.ts';
import { type ConnectionLimits, LIMITS } from './limits.ts';
import { errorXml, XML_PROLOG } from './xml.ts';

export interface Surroundings {
  clock: Clock;
  limits: ConnectionLimits;
  admission: Admission;
}

const REQUEST_EVENTS = ['readable', 'close'];
const RESPONSE_EVENTS = ['drain', 'close'];

/** Resolves at the first of `events`, or when the returned function is called. */
function listen(emitter: NodeJS.EventEmitter, events: readonly string[]): [Promise<void>, () => void] {
  let stop = (): void => {};
  const heard = new Promise<void>((resolve) => {
    stop = () => {
      for (const event of events) emitter.off(event, stop);
      resolve();
    };
  });
  for (const event of events) emitter.on(event, stop);
  return [heard, stop];
}

export class Exchange {
  /** The answer's headers so far. */
  readonly headers: Record<string, string | number>;
  receivedBytes = 0;
  sentBytes = 0;
  /** Whether a 200 has been sent ahead of a result that may still be an error. */
  #promised = false;
  readonly #admitted: Work[] = [];

  constructor(
    private readonly request: IncomingMessage,
    private readonly response: ServerResponse,
    readonly id: string,
    private readonly surroundings: Surroundings,
  ) {
    this.headers = { server: 'Fogtree', 'x-amz-request-id': id };
  }

  /** Throws `SlowDown` unless the node has room for this work, which it then has until `finish`. */
  admit(work: Work): void {
    this.surroundings.admission.enter(work);
    this.#admitted.push(work);
  }

  /** The body. A client that sent `Expect: 100-continue` is told to go on only now, once nothing has refused it. */
  async *receive(): AsyncGenerator<Buffer> {
    const { request } = this;
    const { clock, limits } = this.surroundings;
    const { 'content-length': length, 'transfer-encoding': framing } = request.headers;
    if (framing || Number(length) > LIMITS.smallBodyBytes) this.admit('uploads');
    const isWaiting = request.httpVersion === '1.1' && /100-continue/i.test(request.headers.expect ?? '');
    if (isWaiting) this.response.writeContinue();
    // Waiting for the client uses this up, and its bytes earn it back. Our own slowness costs it nothing.
    let patienceMs = limits.bodyLagMs;
    for (;;) {
      const bytes: Buffer | null = request.read();
      if (bytes) {
        this.receivedBytes += bytes.length;
        patienceMs = Math.min(
          limits.bodyLagMs,
          patienceMs + (1000 * bytes.length) / limits.minBytesPerSecond,
        );
        yield bytes;
        continue;
      }
      if (request.destroyed && !request.readableEnded) {
        throw new S3Error('IncompleteBody', 'The connection closed before the body ended.');
      }
      if (request.complete) return;
      if (patienceMs <= 0) throw new S3Error('RequestTimeout', 'The body was sent too slowly.');
      const waitStartMs = clock.monotonicMs();
      const [heard, stop] = listen(request, REQUEST_EVENTS);
      const cancel = clock.after(patienceMs, stop);
      await heard;
      cancel();
      patienceMs -= clock.monotonicMs() - waitStartMs;
    }
  }

  /** The request's address, without its query. */
  url(): string {
    const { socket, headers, url = '' } = this.request;
    return `${'encrypted' in socket ? 'https' : 'http'}://${headers.host}${url.split('?')[0]}`;
  }

  set(headers: Record<string, string | number> | undefined): void {
    Object.assign(this.headers, headers);
  }

  /** Answers with no body. `sizeBytes` is that of the body which a GET would have had. */
  send(status: number, sizeBytes = 0): void {
    this.#writeHead(status, status === 204 || status === 304 ? undefined : sizeBytes).end();
  }

  sendBytes(status: number, body: Uint8Array, headers: Record<string, string | number>): void {
    this.set(headers);
    this.sentBytes += body.length;
    this.#writeHead(status, body.length).end(body);
  }

  sendXml(xml: string, status = 200): void {
    const body = Buffer.from(this.#promised ? xml : XML_PROLOG + xml);
    this.headers['content-type'] = 'application/xml';
    if (!this.#promised) this.#writeHead(status, body.length);
    if (this.request.method !== 'HEAD') this.sentBytes += body.length;
    this.response.end(body);
  }

  /** For work that can outlast a client's patience. As in S3, the 200 then goes first, and the outcome in its body. */
  async sendXmlWhenDone(work: Promise<string>): Promise<void> {
    const { clock, limits } = this.surroundings;
    const reassure = (): void => {
      this.headers['content-type'] = 'application/xml';
      if (!this.#promised) this.#writeHead(200, undefined);
      this.response.write(this.#promised ? ' ' : XML_PROLOG);
      this.#promised = true;
      cancel = clock.after(limits.progressMs, reassure);
    };
    let cancel = clock.after(limits.progressMs, reassure);
    this.sendXml(await work.finally(() => cancel()));
  }

  /** The status waits for the first bytes, so that a read which fails at once still gets a proper error. */
  async sendStream(
    status: number,
    sizeBytes: number,
    chunks: AsyncIterable<Uint8Array>,
    headers: Record<string, string | number>,
  ): Promise<void> {
    const { response } = this;
    if (sizeBytes > LIMITS.smallBodyBytes) this.admit('downloads');
    for await (const chunk of chunks) {
      if (this.#isGone()) return;
      if (!response.headersSent) {
        this.set(headers);
        this.#writeHead(status, sizeBytes);
      }
      this.sentBytes += chunk.length;
      if (this.sentBytes === sizeBytes) response.end(chunk);
      else if (!response.write(chunk)) await this.#drained();
    }
    if (this.sentBytes !== sizeBytes) throw new Error(`a read gave ${this.sentBytes} of ${sizeBytes} bytes`);
  }

  fail(error: S3Error): void {
    if (this.response.writableEnded) return;
    // Once bytes have been promised, a broken connection is the only way to say that they are not coming.
    if (this.response.headersSent && !this.#promised) this.response.destroy();
    else this.sendXml(errorXml(error, this.id), error.status);
  }

  /** Discards what is left of the body. Closing at once would reset the connection under the answer. */
  finish(): void {
    const { request } = this;
    const { clock, limits, admission } = this.surroundings;
    for (const work of this.#admitted) admission.leave(work);
    request.resume();
    if (request.complete || this.#isGone()) return;
    const [heard] = listen(request, ['end', 'close']);
    void heard.then(clock.after(limits.lingerMs, () => request.socket.destroy()));
  }

  #isGone(): boolean {
    return this.response.destroyed || this.request.socket.destroyed;
  }

  /** A pipelined answer that has not had its turn hears nothing when the connection closes, so we listen there. */
  async #drained(): Promise<void> {
    const [heard, stop] = listen(this.response, RESPONSE_EVENTS);
    const queued = this.response.socket ? undefined : this.request.socket.once('close', stop);
    await heard;
    queued?.off('close', stop);
  }

  /** The length goes last: Node mangles a Content-Disposition beyond ASCII that comes after it. */
  #writeHead(status: number, sizeBytes: number | undefined): ServerResponse {
    if (sizeBytes !== undefined) this.headers['content-length'] = sizeBytes;
    return this.response.writeHead(status, this.headers);
  }
}
