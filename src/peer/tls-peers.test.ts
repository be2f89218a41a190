import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { createServer } from 'node:tls';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import * as z from 'zod';
import { authority, bareConnection, credentialsOf } from '../../test/support/credentials.ts';
import { faultyProxy } from '../../test/support/faulty-proxy.ts';
import { FogError } from '../runtime/errors.ts';
import { silentLog } from '../runtime/log.ts';
import { createAuthority } from './certificates.ts';
import { decodeBody, encodeFrame, KIND, MAX_IN_FLIGHT } from './frames.ts';
import { MAX_MESSAGE_BYTES, method } from './peers.ts';
import { createTlsPeers } from './tls-peers.ts';

const ECHO = method('echo', z.unknown(), z.unknown());
const BULK = method('bulk', z.unknown(), z.unknown(), 'bulk');
const ASK = method('ask', z.string(), z.string());
const PATIENT = { timeoutMs: 20_000 };
const SOON = { timeout: 20_000, interval: 10 };
const stranger = await createAuthority();

async function start(site, credentials, port = 0) {
  const [refusals, traffic] = [[], []];
  const end = createTlsPeers({
    site,
    credentials: credentials ?? (await credentialsOf(site)),
    log: silentLog,
    onRefusal: (reason) => refusals.push(reason),
    onTraffic: (...event) => traffic.push(event),
  });
  onTestFinished(end.close);
  const echo = vi.fn((request) => request);
  end.peers.handle(ECHO, echo);
  end.peers.handle(BULK, echo);
  return { ...end, site, refusals, traffic, echo, address: await end.listen({ host: '127.0.0.1', port }) };
}

/** Paris calls Nice through a proxy. */
async function pair(credentials = {}) {
  const [paris, nice] = await Promise.all([
    start('paris', credentials.paris),
    start('nice', credentials.nice),
  ]);
  const proxy = await faultyProxy(nice.address.port);
  paris.setSites(new Map([['nice', proxy.address]]));
  nice.setSites(new Map([['paris', paris.address]]));
  const call = (request, options = PATIENT, what = ECHO) => paris.peers.call('nice', what, request, options);
  return { paris, nice, proxy, call };
}

describe('calls', () => {
  test('carry values both ways, with the caller proven by its certificate, and count their bytes', async () => {
    const { paris, nice, call } = await pair();
    const request = { text: 'é😀', sizeBytes: 5 * 2 ** 30, none: null, bytes: randomBytes(100) };
    expect(await call(request)).toEqual(request);
    expect(nice.echo).toHaveBeenCalledExactlyOnceWith(request, 'paris');
    const { length } = encodeFrame(KIND.request, 1, 'echo', request);
    expect(paris.traffic).toEqual(['sent', 'received'].map((way) => ['nice', 'echo', way, length]));
  });

  test("keep a FogError's code, and hide any other error", async () => {
    const { nice, call } = await pair();
    nice.echo.mockRejectedValueOnce(new FogError('no-such-key', 'not here'));
    await expect(call(1)).rejects.toMatchObject({ code: 'no-such-key', message: 'not here' });
    nice.echo.mockRejectedValueOnce(new Error('a secret'));
    await expect(call(1)).rejects.toMatchObject({ code: 'unavailable', message: 'echo failed at nice' });
  });

  test('fail, and leave the connection usable, on an unknown method or a broken schema', async () => {
    const { nice, call } = await pair();
    await expect(call('x', PATIENT, ASK)).rejects.toThrow('nice does not handle ask');
    expect(nice.traffic[0][1]).toBe('unknown');
    const handler = vi.fn(() => 7);
    nice.peers.handle(ASK, handler);
    await expect(call(1, PATIENT, ASK)).rejects.toThrow('ask failed at nice');
    expect(handler).not.toHaveBeenCalled();
    await expect(call('x', PATIENT, ASK)).rejects.toThrow('malformed reply');
    expect(await call(1)).toBe(1);
    expect(nice.refusals).toEqual([]);
  });

  test('end at their deadline or signal', async () => {
    const { nice, call } = await pair();
    nice.echo.mockReturnValue(new Promise(() => {}));
    await expect(call(1, { timeoutMs: 50 })).rejects.toThrow('did not answer echo in 50 ms');
    await expect(call(1, { ...PATIENT, signal: AbortSignal.timeout(10) })).rejects.toThrow('cancelled');
  });

  test('may take longer than silence is tolerated', async () => {
    const { nice, call } = await pair();
    await call(0);
    nice.echo.mockImplementation((request) => delay(1000, request));
    expect(await call(1)).toBe(1);
  });

  test('a cast arrives, and keepOpen dials both lanes before any message', async () => {
    const { paris, nice, proxy } = await pair();
    paris.peers.keepOpen(['nice', 'paris']);
    await expect.poll(proxy.connections, SOON).toBeGreaterThanOrEqual(2);
    paris.peers.cast('nice', ECHO, 'news');
    await expect.poll(() => nice.echo.mock.calls, SOON).toEqual([['news', 'paris']]);
  });
});

describe('a caller is refused', () => {
  const request = encodeFrame(KIND.request, 1, 'echo', 1);

  test.each([
    ['without a certificate', async () => ({}), 'certificate'],
    ["with another fog's certificate", () => credentialsOf('paris', { from: stranger }), 'certificate'],
    [
      'with an expired one',
      () => credentialsOf('paris', { days: 1, nowMs: Date.now() - 5e8 }),
      'certificate',
    ],
    ['with one that names no site', () => credentialsOf('*'), 'certificate'],
    ['if it is not in the plan', () => credentialsOf('lyon'), 'unknown-site'],
    ['over TLS 1.2', async () => ({ ...(await credentialsOf('paris')), maxVersion: 'TLSv1.2' }), 'protocol'],
    ['with no version', async () => ({ ...(await credentialsOf('paris')), ALPNProtocols: [] }), 'version'],
    [
      'with only a later version',
      async () => ({ ...(await credentialsOf('paris')), ALPNProtocols: ['fogtree/2'] }),
      'version',
    ],
  ])('%s', async (_, options, reason) => {
    const { nice } = await pair();
    const { socket, closed } = bareConnection(nice.address, await options());
    socket.write(request);
    expect((await closed).filter(({ kind }) => kind !== KIND.refusal)).toEqual([]);
    await expect.poll(() => nice.refusals, SOON).toEqual([reason]);
    expect(nice.echo).not.toHaveBeenCalled();
  });

  test('in plain text', async () => {
    const { nice } = await pair();
    const socket = connect(nice.address).on('error', () => {});
    await new Promise((resolve) => socket.end(request).resume().on('close', resolve));
    await expect.poll(() => nice.refusals, SOON).toEqual(['protocol']);
  });

  test('as soon as it leaves the plan', async () => {
    const { nice, call } = await pair();
    await call(1);
    nice.setSites(new Map());
    await expect(call(2, { timeoutMs: 1500 })).rejects.toMatchObject({ code: 'unavailable' });
    expect(nice.echo).toHaveBeenCalledOnce();
  });

  test('when it sends what is not a frame, and is told why', async () => {
    const { nice, call } = await pair();
    const { socket, closed } = bareConnection(nice.address, await credentialsOf('paris'));
    socket.write('GET / HTTP/1.1\r\n\r\n');
    expect(decodeBody((await closed).at(-1))).toMatch(/^paris broke the protocol: a frame claims/);
    expect(await call(1)).toBe(1);
  });
});

describe('a site sends nothing', () => {
  test.each([
    ["another fog's", () => credentialsOf('nice', { from: stranger }), 'its certificate is not trusted'],
    ["another site's", () => credentialsOf('lyon'), 'the certificate at its address names lyon'],
  ])('to an address with %s certificate', async (_, credentials, reason) => {
    const { nice, call } = await pair({ nice: await credentials() });
    await expect(call(1)).rejects.toThrow(reason);
    expect(nice.echo).not.toHaveBeenCalled();
  });

  test('to a release with no version in common', async () => {
    const { paris, call } = await pair();
    const later = createServer({ ...(await credentialsOf('nice')), ALPNProtocols: ['fogtree/2'] });
    onTestFinished(() => void later.close());
    await once(later.listen(0, '127.0.0.1'), 'listening');
    paris.setSites(new Map([['nice', { host: '127.0.0.1', port: later.address().port }]]));
    await expect(call(1)).rejects.toThrow('it does not speak fogtree/1');
  });
});

test('a later release that still speaks version 1 is served in it', async () => {
  const { nice } = await pair();
  const options = { ...(await credentialsOf('paris')), ALPNProtocols: ['fogtree/2', 'fogtree/1'] };
  const { socket, frames } = bareConnection(nice.address, options);
  socket.write(encodeFrame(KIND.request, 9, 'echo', 'hello'));
  await expect.poll(() => frames.filter(({ id }) => id === 9).map(decodeBody), SOON).toEqual(['hello']);
  expect(socket.alpnProtocol).toBe('fogtree/1');
});

describe('recovery', () => {
  const eventually = (call) =>
    vi.waitFor(async () => expect(await call(2, { timeoutMs: 1000 })).toBe(2), SOON);

  test('does not flood a peer that is too busy to take up its connections', async () => {
    const { proxy, call } = await pair();
    proxy.silence();
    await expect(call(1, { timeoutMs: 3000 })).rejects.toThrow('did not answer');
    expect(proxy.connections()).toBeLessThanOrEqual(5);
  });

  test('races less the more peers have yet to take up their connections', async () => {
    const { paris, proxy } = await pair();
    const sites = Array.from({ length: 30 }, (_, index) => `site-${index}`);
    paris.setSites(new Map(sites.map((site) => [site, proxy.address])));
    proxy.silence();
    paris.peers.keepOpen(sites);
    await Promise.allSettled(sites.map((site) => paris.peers.call(site, ECHO, 1, { timeoutMs: 1500 })));
    expect(proxy.connections()).toBe(30);
  });

  test('races few of its connections once they have proved to be only slow', async () => {
    const paris = await start('paris');
    const peers = await Promise.all(Array.from({ length: 10 }, (_, index) => start(`site-${index}`)));
    const proxies = await Promise.all(peers.map(({ address }) => faultyProxy(address.port)));
    paris.setSites(new Map(peers.map(({ site }, index) => [site, proxies[index].address])));
    for (const peer of peers) peer.setSites(new Map([['paris', paris.address]]));
    const callAll = () => Promise.all(peers.map(({ site }) => paris.peers.call(site, ECHO, 1, PATIENT)));
    const dials = () => proxies.reduce((sum, proxy) => sum + proxy.connections(), 0);
    const dialsInStall = async () => {
      await callAll();
      // The watch for silence lapses, and the next is set by the round trip of this quick call.
      await delay(1500);
      const before = dials();
      await Promise.all([...proxies.map((proxy) => proxy.stall(1500)), callAll()]);
      return dials() - before;
    };
    expect(await dialsInStall()).toBeGreaterThanOrEqual(5);
    expect(await dialsInStall()).toBeLessThanOrEqual(2);
  });

  test('from a peer that accepts and never answers', async () => {
    const { proxy, call } = await pair();
    proxy.silence();
    await expect(call(1, { timeoutMs: 100 })).rejects.toThrow('did not answer');
    const waiting = call(2);
    proxy.heal();
    expect(await waiting).toBe(2);
  });

  test('from a connection that died without a word, long before TCP would notice', async () => {
    const { proxy, call } = await pair();
    await call(0);
    proxy.silence();
    proxy.heal();
    await expect(call(1)).rejects.toThrow('it fell silent');
    await eventually(call);
  });

  test('from a reset, which fails the calls in flight and repeats none', async () => {
    const { nice, proxy, call } = await pair();
    nice.echo.mockImplementationOnce(() => new Promise(() => proxy.cut()));
    await expect(call(1)).rejects.toThrow('cannot reach nice');
    await eventually(call);
    expect(nice.echo.mock.calls.filter(([request]) => request === 1)).toHaveLength(1);
  });

  test('from a restart at a new address', async () => {
    const { paris, nice, call } = await pair();
    await call(0);
    nice.close();
    await expect(call(1)).rejects.toMatchObject({ code: 'unavailable' });
    const moved = await start('nice');
    moved.setSites(new Map([['paris', paris.address]]));
    paris.setSites(new Map([['nice', moved.address]]));
    await eventually(call);
  });

  test('through a change of authority, after which the old one is no longer trusted', async () => {
    const { paris, nice, call } = await pair();
    await call(0);
    const renewed = async (site, ca) => ({ ...(await credentialsOf(site, { from: stranger })), ca });
    nice.setCredentials({ ...(await credentialsOf('nice')), ca: authority.cert + stranger.cert });
    expect(await call(1)).toBe(1);
    nice.setCredentials(await renewed('nice', stranger.cert));
    await expect(call(1, { timeoutMs: 1500 })).rejects.toMatchObject({ code: 'unavailable' });
    paris.setCredentials(await renewed('paris', stranger.cert));
    await eventually(call);
  });
});

describe('limits', () => {
  test('the largest message passes, and a larger request or reply fails alone', async () => {
    const { nice, call } = await pair();
    const largest = randomBytes(MAX_MESSAGE_BYTES - 5);
    expect(largest.equals(await call(largest, PATIENT, BULK))).toBe(true);
    await expect(call(Buffer.alloc(MAX_MESSAGE_BYTES))).rejects.toThrow('cannot send echo to nice');
    nice.echo.mockReturnValueOnce(Buffer.alloc(MAX_MESSAGE_BYTES));
    await expect(call(1)).rejects.toThrow('nice cannot send its reply');
    expect(await call(1)).toBe(1);
  });

  test('calls that wait for a silent peer are bounded, and the other lane has its own bound', async () => {
    const { paris, proxy, call } = await pair();
    proxy.silence();
    const waiting = Promise.allSettled(Array.from({ length: MAX_IN_FLIGHT }, () => call(1)));
    await expect(call(1)).rejects.toThrow('too many messages are waiting for nice');
    await expect(call(1, { timeoutMs: 20 }, BULK)).rejects.toThrow('did not answer');
    paris.close();
    expect(new Set((await waiting).map(({ reason }) => reason.message))).toEqual(
      new Set(['cannot reach nice: paris is stopping']),
    );
  });

  test('so are the requests that one connection may have running', async () => {
    const { nice } = await pair();
    nice.echo.mockReturnValue(new Promise(() => {}));
    const { socket, frames } = bareConnection(nice.address, await credentialsOf('paris'));
    for (let id = 0; id <= MAX_IN_FLIGHT; id++) socket.write(encodeFrame(KIND.request, id, 'echo', 1));
    const failed = () => frames.filter(({ kind }) => kind === KIND.failure).map(({ id }) => id);
    await expect.poll(failed, SOON).toEqual([MAX_IN_FLIGHT]);
    expect(nice.echo).toHaveBeenCalledTimes(MAX_IN_FLIGHT);
  });
});
