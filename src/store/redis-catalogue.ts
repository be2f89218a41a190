// The catalogue in Redis, shared by the nodes of a site: a hash of values, a sorted set of their keys, and a
// hash of counters. A commit is one script, which Redis runs alone and syncs before it answers anyone.
import { FogError } from '../runtime/errors.ts';
import { compareUtf8, justAfter } from '../runtime/utf8-order.ts';
import type { Catalogue, Commit, Row, Scan } from './catalogue.ts';
import { RedisConnection, type RedisOptions } from './redis-connection.ts';
import { SNAPSHOT_PAGE_ROWS, type Snapshot } from './snapshot.ts';

/** No UTF-8 text has this byte. */
const BEYOND_TEXT = Buffer.of(0xff);

// At `maxmemory` Redis refuses only a script's first write, and never a removal. So a commit that takes
// something away opens with one, and deletes still work when Redis is full.
const COMMIT = `
local values, order, counters = unpack(KEYS)
for at = 1, #ARGV, 3 do
  local step, key, value = ARGV[at], ARGV[at + 1], ARGV[at + 2]
  if step == 'equals' then
    if redis.call('HGET', values, key) ~= value then return 0 end
  elseif step == 'absent' then
    if redis.call('HEXISTS', values, key) == 1 then return 0 end
  elseif step == 'shrink' then
    redis.call('HDEL', counters, '')
  elseif step == 'put' then
    if redis.call('HSET', values, key, value) == 1 then redis.call('ZADD', order, 0, key) end
  elseif step == 'remove' then
    if redis.call('HDEL', values, key) == 1 then redis.call('ZREM', order, key) end
  elseif redis.call('HINCRBY', counters, key, value) == 0 then
    redis.call('HDEL', counters, key)
  end
end
return 1`;

const SCAN = `
local rows = {}
for _, key in ipairs(redis.call('ZRANGEBYLEX', KEYS[2], ARGV[1], ARGV[2], 'LIMIT', 0, ARGV[3])) do
  rows[#rows + 1] = {key, redis.call('HGET', KEYS[1], key)}
end
return rows`;

const COPY = `
for at, key in ipairs(KEYS) do
  redis.call('COPY', key, ARGV[at])
  redis.call('EXPIRE', ARGV[at], ARGV[4])
end`;

/** A snapshot whose reader was killed goes after this long. */
const SNAPSHOT_LIFE_SECONDS = 6 * 3600;

export class RedisCatalogue implements Catalogue {
  readonly #keys: [values: string, order: string, counters: string];

  private constructor(
    private readonly connection: RedisConnection,
    private readonly name: string,
  ) {
    this.#keys = [`fogtree:${name}:values`, `fogtree:${name}:order`, `fogtree:${name}:counters`];
  }

  /** Throws a UserError if Redis cannot be reached, or is set up in a way that could lose data. */
  static async open(options: RedisOptions & { site: string }): Promise<RedisCatalogue> {
    return new RedisCatalogue(await RedisConnection.open(options), options.site);
  }

  async get(key: string): Promise<Buffer | undefined> {
    return (await this.connection.run((redis) => redis.hgetBuffer(this.#keys[0], key))) ?? undefined;
  }

  async scan({ prefix, from = prefix, limit }: Scan): Promise<Row[]> {
    const start = `[${compareUtf8(from, prefix) > 0 ? from : prefix}`;
    const end = Buffer.concat([Buffer.from(`(${prefix}`), BEYOND_TEXT]);
    const rows = (await this.#script(SCAN, [start, end, limit])) as [Buffer, Buffer][];
    return rows.map(([key, value]) => ({ key: key.toString(), value }));
  }

  async counter(name: string): Promise<number> {
    return Number(await this.connection.run((redis) => redis.hget(this.#keys[2], name)));
  }

  async commit({ checks, writes, counts }: Commit): Promise<boolean> {
    const shrinks = [...writes.values()].includes(undefined) || [...counts.values()].some((n) => n < 0);
    const steps = [
      ...checks.map(({ key, value }) => (value ? ['equals', key, value] : ['absent', key, ''])),
      shrinks ? ['shrink', '', ''] : [],
      ...[...writes].map(([key, value]) => (value ? ['put', key, value] : ['remove', key, ''])),
      // A script that fails halfway is not undone, so an amount that is not whole must throw here.
      ...[...counts].map(([name, amount]) => ['count', name, String(BigInt(amount))]),
    ];
    return (await this.#script(COMMIT, steps.flat())) === 1;
  }

  /** Redis copies the catalogue in one step, and so needs the memory for it twice. */
  async snapshot(): Promise<Snapshot> {
    const copy = new RedisCatalogue(this.connection, `${this.name}:snapshot:${crypto.randomUUID()}`);
    await this.#script(COPY, [...copy.#keys, SNAPSHOT_LIFE_SECONDS]);
    const run = this.connection.run.bind(this.connection);
    /** A copy that had lapsed would read as an empty one. */
    async function renew(): Promise<void> {
      const kept = await Promise.all(
        copy.#keys.map((key) => run((redis) => redis.expire(key, SNAPSHOT_LIFE_SECONDS))),
      );
      if (kept[0] !== 1) throw new FogError('unavailable', 'the snapshot has gone from Redis');
    }
    return {
      async *pages() {
        for (let from = ''; ; ) {
          const page = await copy.scan({ prefix: '', from, limit: SNAPSHOT_PAGE_ROWS });
          await renew();
          const last = page.at(-1);
          if (!last) return;
          yield page;
          from = justAfter(last.key);
        }
      },
      async counters() {
        const totals = await run((redis) => redis.hgetall(copy.#keys[2]));
        await renew();
        return new Map(Object.entries(totals).map(([name, total]) => [name, Number(total)]));
      },
      close: () => copy.erase(),
    };
  }

  async erase(): Promise<void> {
    await this.connection.run((redis) => redis.unlink(...this.#keys));
  }

  async close(): Promise<void> {
    this.connection.close();
  }

  /** Redis compiles a script once and finds it again by its text, so a restart needs no reloading. */
  #script(text: string, values: (string | Buffer | number)[]): Promise<unknown> {
    return this.connection.run((redis) => redis.callBuffer('EVAL', [text, 3, ...this.#keys, ...values]));
  }
}
