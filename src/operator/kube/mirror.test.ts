// The mirror, through the real transport, against a server that injects the faults a watch can meet.
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { silentLog } from '../../runtime/log.ts';
import { createApi } from './api.ts';
import { CONFIG_MAP } from './kinds.ts';
import { startMirror } from './mirror.ts';
import { openTransport } from './transport.ts';

const object = (name, version) => ({ metadata: { name, uid: name, resourceVersion: String(version) } });
const eventually = (read) => expect.poll(read, { timeout: 15_000, interval: 10 });

async function setUp(timing = {}) {
  const state = {
    items: [object('a', 1), object('b', 2)],
    watches: new Set(),
    listsAtMs: [],
    from: [],
    failing: false,
  };
  const server = createServer((request, response) => {
    const query = new URL(request.url, 'http://x').searchParams;
    if (query.has('watch')) {
      state.from.push(query.get('resourceVersion'));
      state.watches.add(response.on('close', () => state.watches.delete(response)));
      return response.flushHeaders();
    }
    const page = Number(query.get('continue'));
    if (page === 0) state.listsAtMs.push(performance.now());
    if (state.failing) return response.writeHead(503).end('no backend');
    const metadata = {
      resourceVersion: '5',
      continue: page + 1 < state.items.length ? String(page + 1) : '',
    };
    response.end(JSON.stringify({ items: state.items.slice(page, page + 1), metadata }));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');

  const dir = mkdtempSync(join(tmpdir(), 'fogtree-'));
  const cluster = { server: `http://127.0.0.1:${server.address().port}`, 'insecure-skip-tls-verify': true };
  const config = {
    clusters: [{ name: 'c', cluster }],
    contexts: [{ name: 'c', context: { cluster: 'c' } }],
    'current-context': 'c',
  };
  writeFileSync(join(dir, 'config'), JSON.stringify(config));
  const stop = new AbortController();
  const changed = [];
  const mirror = startMirror({
    api: createApi(openTransport(join(dir, 'config')), 'fog'),
    kind: CONFIG_MAP,
    onChange: ({ metadata }) => changed.push(metadata.name),
    log: silentLog,
    signal: stop.signal,
    timing: {
      watchSeconds: 0,
      silenceMs: 60_000,
      relistMs: 60_000,
      backoff: { firstMs: 10, longestMs: 500 },
      ...timing,
    },
  });
  onTestFinished(() => {
    stop.abort();
    server.close().closeAllConnections();
    rmSync(dir, { recursive: true });
  });
  await mirror.synced;
  await eventually(() => state.watches.size).toBe(1);
  const watch = () => [...state.watches][0];
  const send = (type, object) => watch().write(`${JSON.stringify({ type, object })}\n`);
  const names = () => mirror.all().map(({ metadata }) => metadata.name);
  return { state, server, mirror, changed, watch, send, names };
}

test('follows a paged listing and then events, however the stream is cut', async () => {
  const { watch, send, names, mirror } = await setUp();
  expect(names()).toEqual(['a', 'b']);
  const line = Buffer.from(
    `${JSON.stringify({ type: 'ADDED', object: { ...object('c', 6), data: { k: 'é' } } })}\n`,
  );
  for (const byte of line) watch().write(Buffer.of(byte));
  send('DELETED', object('a', 7));
  await eventually(names).toEqual(['b', 'c']);
  expect(mirror.get('c').data.k).toBe('é');
});

test('a watch that the server ends goes on from its last bookmark, without a listing', async () => {
  const { state, watch, send } = await setUp();
  send('BOOKMARK', { metadata: { resourceVersion: '40' } });
  watch().end();
  await eventually(() => state.from).toEqual(['5', '40']);
  expect(state.listsAtMs).toHaveLength(1);
});

test('a 410 in the stream brings a listing, which shows a deletion made in the gap', async () => {
  const { state, send, names, changed } = await setUp();
  state.items = [object('b', 2)];
  send('ERROR', { code: 410, message: 'too old resource version' });
  await eventually(names).toEqual(['b']);
  expect(changed).toEqual(['a', 'b', 'a']);
});

test('so does a watch that goes silent', async () => {
  const { state, names } = await setUp({ silenceMs: 300 });
  state.items = [object('b', 2)];
  await eventually(names).toEqual(['b']);
});

test('five restarts of the server leave one watch', async () => {
  const { state, server, send, names } = await setUp();
  for (let restart = 1; restart <= 5; restart++) {
    server.closeAllConnections();
    await eventually(() => state.from.length).toBe(restart + 1);
  }
  await eventually(() => state.watches.size).toBe(1);
  send('ADDED', object('c', 6));
  await eventually(names).toEqual(['a', 'b', 'c']);
});

test('a failing server is asked less and less often, and what was known is kept', async () => {
  const { state, watch, names } = await setUp();
  state.failing = true;
  watch().destroy();
  await eventually(() => state.listsAtMs.length).toBeGreaterThanOrEqual(7);
  expect(state.listsAtMs[6] - state.listsAtMs[5]).toBeGreaterThan(200);
  expect(names()).toEqual(['a', 'b']);
});

test('the answer to a write is not undone by an older event, and revives nothing', async () => {
  const { mirror, send, names } = await setUp();
  mirror.wrote(object('a', 10));
  send('MODIFIED', object('a', 9));
  send('DELETED', object('b', 12));
  await eventually(names).toEqual(['a']);
  mirror.wrote(object('b', 11));
  expect(mirror.all()).toEqual([object('a', 10)]);
  mirror.wrote(object('c', 13));
  expect(mirror.get('c')).toEqual(object('c', 13));
});

test('a kubeconfig that cannot be read is named', () => {
  expect(() => openTransport('/no/such/kubeconfig')).toThrow(
    /cannot read the kubeconfig \/no\/such\/kubeconfig/,
  );
});
