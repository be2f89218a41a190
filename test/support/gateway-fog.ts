// Three live sites with gateways, and the clients with which devices and users reach those.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect } from 'vitest';
import { manifest, startTestFog, THREE_SITES, topology } from './fog.ts';

export const portOf = (url) => new URL(url).port;

export function run(program, args, input = undefined) {
  const running = promisify(execFile)(program, args, { timeout: 60_000 });
  running.child.stdin.end(input);
  return running;
}

/** Beside `default` it has the stream `shop`, whose backlog is small, and the key `till`, for that stream alone. */
export async function startGatewayFog() {
  const resources = [
    ...topology(THREE_SITES),
    manifest('SensorStream', 'default', { placement: { copies: 2 }, flushEvery: '1s' }),
    manifest('SensorStream', 'shop', { topic: 'shop/{sensor}/{type}', backlog: 2000, flushEvery: '0s' }),
    manifest('FogKey', 'till', { streams: [{ name: 'shop', access: 'read-publish' }] }),
  ];
  const fog = await startTestFog({ topology: resources, gateways: true });
  const site = (name) => fog.info().sites[name];
  const mqtt = (program, at, args, { accessKeyId, secretAccessKey } = fog.info()) =>
    run(program, [
      '-h',
      '127.0.0.1',
      '-p',
      portOf(site(at).mqtt),
      '-u',
      accessKeyId,
      '-P',
      secretAccessKey,
      ...args,
    ]);
  const publish = (at, topic, payload, key = undefined) =>
    mqtt('mosquitto_pub', at, ['-q', '1', '-t', topic, '-m', payload], key);

  function http(at, path, { key = fog.info(), ...request } = {}) {
    const authorization = `Basic ${btoa(`${key.accessKeyId}:${key.secretAccessKey}`)}`;
    const method = request.body === undefined ? 'GET' : 'POST';
    return fetch(site(at).gateway + path, {
      method,
      ...request,
      headers: { authorization, ...request.headers },
    });
  }
  const ask = async (at, question) => (await http(at, `/v1/sensors/${question}`)).json();
  const flush = async (at) =>
    expect(await (await http(at, '/v1/flush', { body: '' })).json()).toEqual({ placed: true });
  const valuesAt = async (at, type) =>
    (await ask(at, `readings?type=${type}`)).rows.map(({ value }) => value);

  /** Runs `fogtree sensors`, which must succeed, and gives its JSON. */
  async function sensors(...words) {
    const { code, stdout, stderr } = await fog.cli(['sensors', ...words, '--json']);
    expect(code, stderr).toBe(0);
    return JSON.parse(stdout);
  }

  return { ...fog, site, mqtt, publish, http, ask, flush, valuesAt, sensors };
}
