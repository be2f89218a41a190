// CoAP (RFC 7252) with block-wise uploads (RFC 7959): a POST or PUT to a topic, with `?key=ID:SECRET`.
// The answer rides on the acknowledgement, so neither is sent before the reading is on disk.
import { hash } from 'node:crypto';
import { generate, type NamedOption, type ParsedPacket, parse } from 'coap-packet';
import { FogError } from '../../runtime/errors.ts';
import { evictOldest } from '../../runtime/eviction.ts';
import { PAYLOAD_LIMITS } from '../formats/formats.ts';
import type { Intake, Outcome } from './intake.ts';
import type { Rules } from './rules.ts';

/** The RFC's EXCHANGE_LIFETIME: how long a message may be repeated. */
const EXCHANGE_MS = 247_000;
const MOST = { exchanges: 20_000, uploads: 32, diagnosticBytes: 200 };
const RETRY_SECONDS = 5;
const [POST, PUT] = ['0.02', '0.03'];
/** Options that may not be ignored, and that the gateway does not act on. */
const REFUSED_OPTIONS = [
  'If-Match',
  'If-None-Match',
  'OSCORE',
  'Q-Block1',
  'Q-Block2',
  'Proxy-Uri',
  'Proxy-Scheme',
];
const CODES: Record<Outcome['kind'], string> = {
  accepted: '2.04',
  rejected: '4.00',
  forbidden: '4.03',
  busy: '5.03',
};

interface Reply {
  code: string;
  diagnostic?: string;
  options?: NamedOption[];
}

/** Takes a datagram and its sender's address, and gives the datagram to send back, if any. */
export type CoapHandler = (datagram: Buffer, sender: string) => Promise<Buffer | undefined>;

export function coapHandler({ intake, rules }: { intake: Intake; rules: Rules }): CoapHandler {
  /** Answers, and those on their way, for messages that come again. */
  const exchanges = new Recent<Promise<Buffer>>(MOST.exchanges);
  const uploads = new Recent<{ blocks: Buffer[]; sizeBytes: number }>(MOST.uploads);

  async function answer({ code, options, payload }: ParsedPacket, sender: string): Promise<Reply> {
    const valuesOf = (name: string): Buffer[] =>
      options.filter((option) => option.name === name).map(({ value }) => value);
    if (options.some(({ name }) => isRefused(name))) return { code: '4.02' };
    if (code !== POST && code !== PUT) return { code: '4.05' };
    const key = valuesOf('Uri-Query')
      .map(String)
      .find((pair) => pair.startsWith('key='));
    const caller = key && (await rules.identify(undefined, key.slice('key='.length)));
    if (!caller) return { code: '4.01' };
    const topic = valuesOf('Uri-Path').join('/');
    const take = async (whole: Buffer, echoed: NamedOption[] = []): Promise<Reply> => {
      const outcome = await intake.take({ protocol: 'coap', topic, payload: whole }, caller);
      if (outcome.kind === 'accepted') return { code: CODES.accepted, options: echoed };
      const retry: NamedOption[] = [{ name: 'Max-Age', value: Buffer.of(RETRY_SECONDS) }];
      return {
        code: CODES[outcome.kind],
        diagnostic: outcome.reason,
        options: outcome.kind === 'busy' ? retry : [],
      };
    };

    const [block] = valuesOf('Block1');
    if (!block) return take(payload);
    const bits = block.reduce((sum, byte) => 256 * sum + byte, 0);
    const [offset, hasMore] = [Math.floor(bits / 16) * 2 ** (4 + (bits & 7)), (bits & 8) !== 0];
    // Not by token, which a client may change from block to block.
    const name = `${sender} ${key} ${topic}`;
    const upload = offset === 0 ? { blocks: [], sizeBytes: 0 } : uploads.get(name);
    uploads.delete(name);
    if (upload?.sizeBytes !== offset) return { code: '4.08' };
    upload.blocks.push(payload);
    upload.sizeBytes += payload.length;
    if (upload.sizeBytes > PAYLOAD_LIMITS.bytes) return { code: '4.13' };
    const echoed: NamedOption[] = [{ name: 'Block1', value: block }];
    if (!hasMore) return take(Buffer.concat(upload.blocks), echoed);
    uploads.set(name, upload);
    return { code: '2.31', options: echoed };
  }

  async function respond(request: ParsedPacket, sender: string): Promise<Buffer> {
    const { confirmable, messageId, token } = request;
    const {
      code,
      diagnostic = '',
      options,
    } = await answer(request, sender).catch((error): Reply => {
      if (error instanceof FogError) return { code: CODES.busy };
      throw error;
    });
    const payload = Buffer.from(diagnostic).subarray(0, MOST.diagnosticBytes);
    return generate({ code, token, options, payload, ...(confirmable && { ack: true, messageId }) });
  }

  return async (datagram, sender) => {
    const request = parsed(datagram);
    if (!request || request.ack || request.reset) return undefined;
    const { code, confirmable, messageId } = request;
    // A ping, or a response that nobody asked for.
    if (code === '0.00' || !code.startsWith('0.'))
      return confirmable ? generate({ code: '0.00', reset: true, messageId }) : undefined;
    // By its bytes and not its id alone: a device that restarts may use an id again for a new reading.
    const name = `${sender} ${hash('sha256', datagram, 'base64')}`;
    const exchange = exchanges.get(name) ?? respond(request, sender);
    exchanges.set(name, exchange);
    return exchange;
  };
}

function parsed(datagram: Buffer): ParsedPacket | undefined {
  try {
    const packet = parse(datagram);
    return packet.token.length <= 8 ? packet : undefined;
  } catch {
    return undefined;
  }
}

/** The library gives an option that it does not know by its number, which is odd if the option is critical. */
function isRefused(name: string | number): boolean {
  return REFUSED_OPTIONS.includes(String(name)) || Number(name) % 2 === 1;
}

/** A map that forgets what is old, and the oldest once it is full. */
class Recent<T> {
  readonly #entries = new Map<string, { value: T; untilMs: number }>();

  constructor(private readonly most: number) {}

  get(name: string): T | undefined {
    const entry = this.#entries.get(name);
    return entry && performance.now() < entry.untilMs ? entry.value : undefined;
  }

  set(name: string, value: T): void {
    if (this.get(name) === value) return;
    this.#entries.delete(name);
    this.#entries.set(name, { value, untilMs: performance.now() + EXCHANGE_MS });
    evictOldest(this.#entries, this.most);
  }

  delete(name: string): void {
    this.#entries.delete(name);
  }
}
