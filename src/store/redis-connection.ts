// A connection to Redis that is used only while Redis's settings keep data safe, and that never waits long.
import { Redis } from 'ioredis';
import { sleep, systemClock } from '../runtime/clock.ts';
import { FogError, messageOf, UserError } from '../runtime/errors.ts';
import type { Log } from '../runtime/log.ts';

/** Silence that fails a command and replaces the connection. */
const TIMEOUT_MS = 3000;
const RECONNECT_MS = 200;
const AUDIT_EVERY_MS = 10_000;
const MAX_IN_FLIGHT = 16_384;

const REQUIRED_SETTINGS = {
  appendonly: 'yes',
  appendfsync: 'always',
  'no-appendfsync-on-rewrite': 'no',
  'maxmemory-policy': 'noeviction',
};

export interface RedisOptions {
  url: string;
  password?: string | undefined;
  log: Log;
  /** How long to wait for a Redis that does not answer at first. */
  waitMs: number;
  timeoutMs?: number;
}

interface Trouble {
  /** Completes "Redis at HOST …". */
  reason: string;
  /** Waiting will not help: someone must change a setting. */
  lasting: boolean;
}

const CONNECTING: Trouble = { reason: 'has not answered', lasting: false };

export class RedisConnection {
  readonly #redis: Redis;
  readonly #name: string;
  readonly #log: Log;
  readonly #auditor = setInterval(() => this.#audit(), AUDIT_EVERY_MS).unref();
  #trouble: Trouble | undefined = CONNECTING;
  #inFlight = 0;

  private constructor({ url, password, log, timeoutMs = TIMEOUT_MS }: RedisOptions) {
    this.#log = log;
    this.#redis = new Redis(password ? withPassword(url, password) : url, {
      connectTimeout: timeoutMs,
      commandTimeout: timeoutMs,
      socketTimeout: timeoutMs,
      disconnectTimeout: 0,
      retryStrategy: () => RECONNECT_MS,
      // A commit that was sent twice would count twice, and one that was queued could land long after its 503.
      autoResendUnfulfilledCommands: false,
      enableOfflineQueue: false,
      maxRetriesPerRequest: 0,
    });
    // Never the URL, which may hold a password.
    this.#name = `Redis at ${this.#redis.options.host}:${this.#redis.options.port}`;
    this.#redis.on('ready', () => this.#audit());
    this.#redis.on('error', (error) => this.#note(troubleOf(error)));
    this.#redis.on('close', () => {
      this.#trouble ??= CONNECTING;
    });
  }

  static async open(options: RedisOptions): Promise<RedisConnection> {
    if (!URL.canParse(options.url)) throw new UserError("the catalogue's Redis URL is malformed");
    const connection = new RedisConnection(options);
    const deadlineMs = performance.now() + options.waitMs;
    while (connection.#trouble) {
      const { reason, lasting } = connection.#trouble;
      if (lasting || performance.now() > deadlineMs) {
        connection.close();
        throw new UserError(`${connection.#name} ${reason}`);
      }
      await sleep(systemClock, 10);
    }
    return connection;
  }

  /** Every failure is a FogError. After one, a command that writes may or may not have been applied. */
  async run<T>(command: (redis: Redis) => Promise<T>): Promise<T> {
    if (this.#trouble) throw new FogError('unavailable', `${this.#name} ${this.#trouble.reason}`);
    if (this.#inFlight >= MAX_IN_FLIGHT) throw new FogError('overloaded', `too much waits for ${this.#name}`);
    this.#inFlight++;
    try {
      return await command(this.#redis);
    } catch (cause) {
      const code = /\bOOM\b/.test(messageOf(cause)) ? 'disk-full' : 'unavailable';
      throw new FogError(code, `${this.#name} ${troubleOf(cause).reason}`, { cause });
    } finally {
      this.#inFlight--;
    }
  }

  close(): void {
    clearInterval(this.#auditor);
    this.#redis.disconnect();
  }

  /** At each connection and now and then, since a restart or `CONFIG SET` may change the settings. */
  async #audit(): Promise<void> {
    if (this.#redis.status !== 'ready') return;
    try {
      const faults = await faultsOf(this.#redis);
      this.#note(
        faults.length > 0 ? { reason: `could lose data: ${faults.join('; ')}`, lasting: true } : undefined,
      );
    } catch (error) {
      const trouble = troubleOf(error);
      this.#note(trouble);
      if (!trouble.lasting && this.#redis.status === 'ready') this.#redis.disconnect(true);
    }
  }

  #note(trouble: Trouble | undefined): void {
    const before = this.#trouble;
    this.#trouble = trouble;
    if (trouble?.reason === before?.reason) return;
    if (trouble) this.#log.warn({ error: `${this.#name} ${trouble.reason}` }, 'cannot use the catalogue');
    else this.#log.info({ catalogue: this.#name }, 'the catalogue is in use');
  }
}

async function faultsOf(redis: Redis): Promise<string[]> {
  const settings = Object.entries(REQUIRED_SETTINGS).map(async ([name, wanted]) => {
    const [, found] = (await redis.config('GET', name)) as string[];
    return found === wanted ? [] : [`${name} is ${found}, and must be ${wanted}`];
  });
  // ioredis carries on in database 0 if the one in the URL does not exist.
  const [info, , ...faults] = await Promise.all([
    redis.info(),
    redis.select(redis.options.db ?? 0),
    ...settings,
  ]);
  if (!/^role:master/m.test(info)) faults.push(['it is a replica']);
  if (/^cluster_enabled:1/m.test(info)) faults.push(['it is part of a cluster']);
  return faults.flat();
}

function troubleOf(error: unknown): Trouble {
  const message = messageOf(error);
  if (/^(NOAUTH|WRONGPASS|ERR invalid password)/.test(message)) {
    return { reason: 'refuses the password, or needs one', lasting: true };
  }
  if (/^(NOPERM|ERR unknown command).*config/i.test(message)) {
    return { reason: 'does not allow CONFIG GET, so its settings cannot be checked', lasting: true };
  }
  if (error instanceof Error && error.name === 'ReplyError') {
    return { reason: `answered: ${message}`, lasting: /^(ERR|NOPERM)/.test(message) };
  }
  const silent = /timed out|timeout|max retries|isn't writeable/i.test(message);
  return { reason: silent ? 'does not answer' : `cannot be reached: ${message}`, lasting: false };
}

/** ioredis prefers the URL's password, even an empty one, to any in its options. */
function withPassword(url: string, password: string): string {
  return Object.assign(new URL(url), { password: encodeURIComponent(password) }).href;
}
