// A small fog that serves S3 over HTTPS, and ways to wait for what the operator says of it.
import { checkServerIdentity as checkIdentity } from 'node:tls';
import { GetObjectCommand, ListObjectsV2Command, PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { until } from '../../rig/until.ts';
import { conditionOf, isReady, useFog } from './fog.ts';

export function useSecureFog(namespace: string) {
  const fog = useFog(namespace);
  const { get } = fog;

  /** The site's certificate must cover `name`. */
  async function s3At(host: string, credentials, name = host) {
    const ca = (await get('configmap', 'fogtree-ca')).data['ca.crt'];
    const checkServerIdentity = (_, certificate) => checkIdentity(name, certificate);
    const client = new S3Client({
      endpoint: `https://${await fog.forward(host, 9000)}`,
      region: 'us-east-1',
      forcePathStyle: true,
      credentials,
      maxAttempts: 1,
      requestHandler: { httpsAgent: { keepAlive: false, ca, checkServerIdentity }, socketTimeout: 30_000 },
    });
    return {
      put: (Bucket: string, Key: string, Body: string) =>
        client.send(new PutObjectCommand({ Bucket, Key, Body })),
      read: async (Bucket: string, Key: string) =>
        (await client.send(new GetObjectCommand({ Bucket, Key }))).Body?.transformToString(),
      keys: async (Bucket: string) =>
        (await client.send(new ListObjectsV2Command({ Bucket }))).Contents?.map(({ Key }) => Key) ?? [],
    };
  }

  return {
    ...fog,
    s3At,
    /** At the address that the site's ConfigMap gives applications. */
    async s3(site: string, credentials = undefined) {
      const { hostname } = new URL((await get('configmap', `fogtree-site-${site}`)).data.AWS_ENDPOINT_URL);
      return s3At(hostname, credentials ?? (await fog.credentialsOf('demo')));
    },
    install: (...args: string[]) =>
      fog.install('--set=sites.tls.enabled=true,sites.accessLog=true,operator.replicas=1', ...args),
    /** Resolves to the resource. */
    untilItIsReady: (kind: string, name: string) =>
      until(`${name} to be Ready`, async () => {
        const object = await get(kind, name);
        return isReady(object) && object;
      }),
    /** Resolves to the resource. */
    untilItSays: (kind: string, name: string, type: string, reason: string) =>
      until(`${type} of ${name} to be ${reason}`, async () => {
        const object = await get(kind, name);
        return conditionOf(object, type)?.reason === reason && object;
      }),
  };
}
