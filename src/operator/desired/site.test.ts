import { posix } from 'node:path';
import { expect, test } from 'vitest';
import { siteSpec } from '../../resources/kinds/site.ts';
import { configFrom } from '../../site/config.ts';
import { settingsFrom } from '../settings.ts';
import { endpointOf, s3Service } from './services.ts';
import { configOf, siteSecret } from './site.ts';
import { sitePods } from './site-pods.ts';

function build(spec, sites = {}, name = 'nice') {
  const site = { name, spec: siteSpec.parse(spec), owner: {} };
  const settings = settingsFrom('fogtree:test', { sites });
  const config = configOf(site, settings, spec.nodes && !spec.redis ? '10.0.0.9' : undefined);
  const secret = siteSecret(site, config, { authorities: [], seed: 'seed' }, { cert: 'c', key: 'k' });
  return { site, settings, config, secret, set: sitePods(site, settings, config) };
}

test.each([
  ['a plain site', {}, {}],
  ['several nodes', { nodes: 2 }, { accessLog: true, tls: { enabled: true } }],
  ["the user's Redis", { nodes: 2, redis: { url: 'redis://r', passwordSecret: { name: 'p' } } }, {}],
  ["the user's certificate", {}, { tls: { enabled: true, secretName: 'mine' } }],
  ['an external site', { external: { host: 'h' } }, { tls: { enabled: true, secretName: 'mine' } }],
])('%s: `fogtree site` takes the configuration, and every file that it names is there', (_, spec, sites) => {
  const { config, secret, set } = build(spec, sites);
  expect(configFrom(config).site).toBe('nice');
  const { tls, s3, tokenFile, planFile, redisPasswordFile } = config;
  const files = [
    ...Object.values({ ...tls }),
    ...Object.values({ ...s3.tls }),
    tokenFile,
    planFile,
    redisPasswordFile,
  ];
  const mounted = spec.external
    ? []
    : set.spec.template.spec.containers[0].volumeMounts.map(({ mountPath }) => mountPath);
  const isThere = (file) => file in secret.data || mounted.includes(posix.dirname(file));
  expect(files.filter((file) => file && !isThere(file))).toEqual([]);
});

test('pods are replaced for what they read at start, and for nothing else', () => {
  const template = (spec, sites) => build(spec, sites).set.spec.template;
  expect(template({ storage: '1Ti', cache: '1Gi', mobile: true }, { certificateDays: 30 })).toEqual(
    template({}),
  );
  expect(template({}, { accessLog: true })).not.toEqual(template({}));
});

test('a pod stays on a silent node, and in its Service', () => {
  const { site, settings, set } = build({});
  expect(set.spec.template.spec.tolerations).toContainEqual({
    key: 'node.kubernetes.io/unreachable',
    operator: 'Exists',
    effect: 'NoExecute',
  });
  expect(s3Service(site, settings).spec.publishNotReadyAddresses).toBe(true);
});

test('the longest site names give distinct StatefulSets that Kubernetes can label', () => {
  const names = ['a', 'b'].map((last) => build({}, {}, `${'x'.repeat(62)}${last}`).set.metadata.name);
  expect(names.map(({ length }) => length <= 52)).toEqual([true, true]);
  expect(names[0]).not.toBe(names[1]);
});

test.each([
  [{}, 'http://[fd00::1]:9000'],
  [{ enabled: true }, 'https://[fd00::1]:9000'],
  [{ enabled: true, secretName: 'mine' }, 'https://s.fog.svc:9000'],
])('with tls %j the endpoint is %s', (tls, endpoint) => {
  const service = { metadata: { name: 's', namespace: 'fog' }, spec: { clusterIP: 'fd00::1' } };
  expect(endpointOf(service, build({}, { tls }).settings)).toBe(endpoint);
});
