// From an empty namespace to a fog that applications and Prometheus use.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { until } from '../../rig/until.ts';
import { operatorWrites } from '../rig/audit.ts';
import { type Fog, isReady, resource } from '../rig/fog.ts';
import { IMAGES } from '../rig/layout.ts';
import { startPrometheus } from '../rig/prometheus.ts';
import { MANIFEST } from '../rig/release.ts';
import {
  BUCKET,
  expectObject,
  expectRoundTrip,
  NETWORK,
  SITES,
  untilCondition,
  untilSettled,
} from './checks.ts';

const REST_MS = 20_000;

/** Knows nothing but its environment. It uses the image's own S3 client. */
const APPLICATION = `
  import { S3Client } from '/app/dist/s3/client.js';
  const { AWS_ENDPOINT_URL: endpoint, AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = process.env;
  const client = new S3Client({ endpoint, accessKeyId, secretAccessKey });
  await client.put('${BUCKET}', 'from-a-pod', Buffer.from('hello from a pod'));
  client.close();
`;

export function installSteps(fog: Fog): void {
  const { kubectl, helm, get, apply } = fog;

  test('helm install and kubectl apply give eight Ready site pods', async () => {
    expect(await fog.install()).toContain('STATUS: deployed');
    await kubectl('apply', `--filename=${MANIFEST}`);
    await untilSettled(fog);
    const pods = await fog.sitePods();
    expect(pods.filter(isReady).map(({ metadata }) => metadata.name)).toEqual(
      SITES.map((site) => `fogtree-site-${site}-0`),
    );
  });

  test('kubectl get fogsites shows parent, depth, round trip and readiness', async () => {
    const [header, ...lines] = (await kubectl('get', 'fogsites')).trimEnd().split('\n');
    const columns = [...header.matchAll(/\S+ */g)];
    const rows = lines.map((line) =>
      Object.fromEntries(
        columns.map(({ 0: title, index }) => [title.trim(), line.slice(index, index + title.length).trim()]),
      ),
    );
    const row = Object.fromEntries(rows.map((cells) => [cells.NAME, cells]));
    const { root } = (await get('fognetwork', NETWORK)).status;

    expect(rows.map(({ NAME, READY }) => [NAME, READY])).toEqual(SITES.map((site) => [site, 'True']));
    expect(row[root]).toMatchObject({ PARENT: '', DEPTH: '0' });
    for (const { PARENT, DEPTH } of rows.filter(({ NAME }) => NAME !== root))
      expect(Number(DEPTH)).toBe(Number(row[PARENT].DEPTH) + 1);
    // Its only link.
    expect(row.strasbourg).toMatchObject({ PARENT: 'lyon', 'RTT-MS': '14' });
  });

  test("an object put at one site's Service is read at every other's", async () => {
    const strasbourg = await fog.s3('strasbourg');
    await until('the first write', () => strasbourg.put(BUCKET, 'first', 'hello from Strasbourg'));
    for (const site of SITES) await expectObject(await fog.s3(site), 'first', 'hello from Strasbourg');
  });

  test("Prometheus, set up from the chart's ServiceMonitors, has the lookup latency", async () => {
    const query = await startPrometheus(fog);
    await until('every pod to be scraped', async () => (await query('up == 1')).length === SITES.length + 2);
    await expectRoundTrip(await fog.s3('nice'), await fog.s3('rennes'));

    const buckets = 'fogtree_lookup_duration_seconds_bucket{site="rennes", outcome="found"}';
    const median = await until('a lookup to be scraped', async () => {
      const [sample] = await query(`histogram_quantile(0.5, ${buckets}) > 0`);
      return sample ?? false;
    });
    expect(median.metric).toMatchObject({ site: 'rennes', mode: 'forwarded' });
  });

  test('helm test passes', async () => {
    const output = await helm('test', 'fogtree', '--logs', '--timeout=5m');
    expect(output).toMatch(/Phase:\s+Succeeded/);
    expect(output.match(/^read them at /gm)).toHaveLength(SITES.length - 1);
  });

  test("an application writes with a FogKey's Secret, through envFrom", async () => {
    await apply(resource('FogKey', 'camera', { buckets: [{ name: BUCKET, access: 'read-write' }] }));
    await untilCondition(fog, 'fogkey', 'camera', 'Ready', 'True');
    const container = {
      name: 'camera',
      image: IMAGES.fogtree,
      command: ['node', '--input-type=module', '--eval', APPLICATION],
      envFrom: [
        { secretRef: { name: 'fogtree-key-camera' } },
        { configMapRef: { name: 'fogtree-site-paris' } },
      ],
      securityContext: {
        // With no user named here, the kubelet checks the image's.
        runAsNonRoot: true,
        allowPrivilegeEscalation: false,
        capabilities: { drop: ['ALL'] },
        seccompProfile: { type: 'RuntimeDefault' },
      },
    };
    const spec = { restartPolicy: 'Never', containers: [container] };
    await apply({ apiVersion: 'v1', kind: 'Pod', metadata: { name: 'camera' }, spec });

    const phase = await until('the pod to end', async () => {
      const { phase } = (await get('pod', 'camera')).status;
      return ['Succeeded', 'Failed'].includes(phase) && phase;
    });
    expect(phase).toBe('Succeeded');
    await expectObject(await fog.s3('toulouse'), 'from-a-pod', 'hello from a pod');
  });

  test('at rest, the operator writes nothing but its lease', async () => {
    await untilSettled(fog);
    // The last step may still echo, so a spoilt window is tried again.
    await until('a window with no writes', async () => {
      const start = new Date();
      await sleep(REST_MS);
      const writes = operatorWrites(fog, start);
      expect(writes.filter(({ resource }) => resource !== 'leases')).toEqual([]);
      return writes.length > 0;
    });
  });
}
