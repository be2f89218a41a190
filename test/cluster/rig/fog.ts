// A fog in a namespace of the suite's cluster, for the tests of one file.
import { GetObjectCommand, PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { afterAll, beforeAll, beforeEach, inject } from 'vitest';
import { openForwarder } from '../../rig/forward.ts';
import { until } from '../../rig/until.ts';
import { clientsOf } from './clients.ts';
import { diagnose } from './diagnostics.ts';
import { installArguments } from './release.ts';

export function resource(kind: string, name: string, spec: object = {}) {
  return { apiVersion: 'fogtree.dev/v1alpha1', kind, metadata: { name }, spec };
}

export function conditionOf(object, type: string) {
  return object.status?.conditions?.find((condition) => condition.type === type);
}

/** Whether the object's Ready condition holds, and speaks of its present spec. */
export function isReady(object): boolean {
  const { generation, deletionTimestamp } = object.metadata;
  const { status, observedGeneration = generation } = conditionOf(object, 'Ready') ?? {};
  return status === 'True' && observedGeneration === generation && !deletionTimestamp;
}

export type Fog = ReturnType<typeof useFog>;

/** Call at the top of a test file. The namespace enforces the restricted Pod Security level. */
export function useFog(namespace: string) {
  const sandbox = { directory: inject('cluster') };
  const clients = clientsOf(sandbox, namespace);
  const { kubectl, helm, get, list } = clients;
  const forwarder = openForwarder(sandbox);

  beforeAll(async () => {
    if (await kubectl('get', 'namespace', namespace, '--ignore-not-found')) return;
    await kubectl('create', 'namespace', namespace);
    await kubectl('label', 'namespace', namespace, 'pod-security.kubernetes.io/enforce=restricted');
  });
  beforeEach(({ onTestFailed }) =>
    onTestFailed(async () => console.error(await diagnose(sandbox, namespace))),
  );
  afterAll(async () => {
    forwarder.close();
    // Only the pods go, to leave the processors to the next file. A kept cluster is left as it is, to look into.
    if (!process.env.FOGTREE_CLUSTER) await kubectl('delete', 'deployments,statefulsets', '--all');
  });

  async function credentialsOf(key: string) {
    const { data } = await get('secret', `fogtree-key-${key}`);
    return { accessKeyId: atob(data.AWS_ACCESS_KEY_ID), secretAccessKey: atob(data.AWS_SECRET_ACCESS_KEY) };
  }

  /** An S3 client for an address in the cluster. It tries once, so that no failure hides behind a retry. */
  async function s3At(host: string, key = 'demo') {
    const client = new S3Client({
      endpoint: `http://${await forwarder.forward(host, 9000)}`,
      region: 'us-east-1',
      forcePathStyle: true,
      credentials: await credentialsOf(key),
      maxAttempts: 1,
      requestHandler: { httpAgent: { keepAlive: false }, socketTimeout: 30_000 },
    });
    return {
      client,
      put: (Bucket: string, Key: string, Body: string) =>
        client.send(new PutObjectCommand({ Bucket, Key, Body })),
      read: async (Bucket: string, Key: string) =>
        (await client.send(new GetObjectCommand({ Bucket, Key }))).Body?.transformToString(),
    };
  }

  const sitePods = () => list('pods', '--selector=app.kubernetes.io/component=site');

  return {
    ...clients,
    sandbox,
    namespace,
    /** Resolves to a `127.0.0.1:PORT` that leads to a Service's or a pod's address. */
    forward: forwarder.forward,
    credentialsOf,
    s3At,
    /** Through the site's Service. */
    s3: async (site: string, key?: string) =>
      s3At((await get('service', `fogtree-site-${site}`)).spec.clusterIP, key),
    sitePods,

    /** Installs or upgrades the release, and waits for the operator. `args` go to helm. */
    install: (...args: string[]) => helm(...installArguments(), ...args),

    /** Waits until exactly this many FogSites exist, all Ready and on the network's plan. */
    untilReady: (count: number) =>
      until(`${count} Ready sites`, async () => {
        const objects = await list('fognetworks,fogsites');
        const sites = objects.filter(({ kind }) => kind === 'FogSite');
        const epochs = new Set(objects.map(({ status }) => status?.epoch));
        return sites.length === count && sites.every(isReady) && epochs.size === 1 && sites;
      }),

    /** Changes when any site's pod is replaced or its container restarts. */
    incarnations: async () =>
      Object.fromEntries(
        (await sitePods()).map(({ metadata, status }) => [
          metadata.name,
          `${metadata.uid} ${status.containerStatuses?.[0].restartCount}`,
        ]),
      ),
  };
}
