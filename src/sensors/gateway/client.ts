// The typed client of a gateway, and of the queries that a gateway and a site both answer. Every failure is a CallError.
import { DEFAULT_STREAM } from '../../resources/stream-names.ts';
import { sleep, systemClock } from '../../runtime/clock.ts';
import type { Row, Verdict } from '../answers.ts';
import type { Reading } from '../reading.ts';
import { formatTime } from '../time.ts';
import { type Call, CallError, call, type Endpoint, jsonOf } from './call.ts';

/** Well within a gateway's limit, even if every character takes three bytes. */
const REQUEST_CHARS = 300_000;
const PATIENCE_MS = 120_000;
const BUSY = { retryMs: 1000, retries: 60 };

export type Question = 'readings' | 'latest' | 'summary' | 'types';

export interface KeptPayload {
  time: string;
  protocol: string;
  topic: string;
  stream?: string;
  reason: string;
  payload?: string;
  payloadBase64?: string;
}

export interface GatewayClient {
  /** Resolves once the readings are on the gateway's disk. While it pushes back, this waits for up to a minute. */
  publish(readings: readonly Reading[], stream?: string): Promise<void>;
  /** Waits until the site has all that was published, and says whether other sites have it too. */
  flush(): Promise<boolean>;
  rejects(limit: number): Promise<KeptPayload[]>;
  /** Gives `onRow` each row as it arrives. */
  ask(question: Question, parameters: URLSearchParams, onRow: (row: Row) => unknown): Promise<Verdict>;
}

export function gatewayClient(endpoint: Endpoint): GatewayClient {
  const send = (what: Omit<Call, 'patienceMs'>) => call(endpoint, { ...what, patienceMs: PATIENCE_MS });

  async function post(stream: string, rows: string[]): Promise<void> {
    const what = {
      method: 'POST',
      path: `/v1/streams/${encodeURIComponent(stream)}`,
      body: `[${rows.join()}]`,
    };
    for (let retries = 0; ; retries++) {
      try {
        return void (await jsonOf(await send(what)));
      } catch (error) {
        if (!(error instanceof CallError) || error.status !== 503 || retries === BUSY.retries) throw error;
        await sleep(systemClock, BUSY.retryMs, endpoint.signal);
      }
    }
  }

  return {
    async publish(readings, stream = DEFAULT_STREAM) {
      let rows: string[] = [];
      let chars = 0;
      for (const [index, { timeUs, type, sensor, value }] of readings.entries()) {
        const row = JSON.stringify({ type, sensor, time: formatTime(timeUs), value });
        rows.push(row);
        chars += row.length;
        if (chars < REQUEST_CHARS && index < readings.length - 1) continue;
        await post(stream, rows);
        [rows, chars] = [[], 0];
      }
    },
    flush: async () =>
      (await jsonOf<{ placed: boolean }>(await send({ method: 'POST', path: '/v1/flush' }))).placed,
    rejects: async (limit) => jsonOf(await send({ path: `/v1/rejects?limit=${limit}` })),
    async ask(question, parameters, onRow) {
      const query = new URLSearchParams([...parameters, ['format', 'ndjson']]);
      const response = await send({ path: `/v1/sensors/${question}?${query}` });
      for await (const line of linesOf(response)) {
        const row = parseLine(line);
        if ('complete' in row) return row as Verdict;
        await onRow(row);
      }
      throw new CallError('the answer was cut short');
    },
  };
}

function parseLine(line: string): Row | Verdict {
  try {
    const row = JSON.parse(line);
    if ('type' in row || 'complete' in row) return row;
  } catch {
    // Not JSON, or not an object.
  }
  throw new CallError('the answer is not from Fogtree');
}

/** Whole lines only. They end where the connection does. */
async function* linesOf(response: NodeJS.ReadableStream): AsyncGenerator<string> {
  let partial = '';
  try {
    for await (const chunk of response.setEncoding('utf8')) {
      const lines = (partial + chunk).split('\n');
      partial = lines.pop() as string;
      yield* lines;
    }
  } catch {
    return;
  }
}
