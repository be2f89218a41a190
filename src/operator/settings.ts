// What is the same for every site of a fog. The chart writes this file from its values.
import type { V1PodSecurityContext, V1Toleration } from '@kubernetes/client-node';
import * as z from 'zod';
import { parseDocument, readTextFile } from '../site/documents.ts';

const texts = z.record(z.string(), z.string()).default({});
const quantities = z.record(z.string(), z.coerce.string()).optional();
const resources = z
  .strictObject({ requests: quantities, limits: quantities })
  .default({ requests: { cpu: '50m', memory: '128Mi' } });
const tls = z
  .strictObject({ enabled: z.boolean().default(false), secretName: z.string().default('') })
  .prefault({});
/** Handed to the API server, which checks it. */
const passedOn = <T>() =>
  z.custom<T>((value) => typeof value === 'object' && value !== null, 'expected an object');

const settingsSchema = z.strictObject({
  imagePullPolicy: z.enum(['Always', 'IfNotPresent', 'Never']).default('IfNotPresent'),
  imagePullSecrets: z.array(z.string()).default([]),
  podSecurityContext: passedOn<V1PodSecurityContext>().default({
    runAsNonRoot: true,
    runAsUser: 65532,
    runAsGroup: 65532,
    fsGroup: 65532,
    fsGroupChangePolicy: 'OnRootMismatch',
    seccompProfile: { type: 'RuntimeDefault' },
  }),
  sites: z
    .strictObject({
      resources,
      storageClassName: z.string().default(''),
      tolerations: z.array(passedOn<V1Toleration>()).default([]),
      priorityClassName: z.string().default(''),
      podAnnotations: texts,
      podLabels: texts,
      serviceType: z.enum(['ClusterIP', 'NodePort', 'LoadBalancer']).default('ClusterIP'),
      peerServiceType: z.enum(['ClusterIP', 'LoadBalancer']).default('ClusterIP'),
      hostPort: z.int().min(0).max(65_535).default(0),
      domains: z.array(z.string()).default([]),
      tls,
      accessLog: z.boolean().default(false),
      logLevel: z.enum(['debug', 'info', 'warn', 'error']).default('info'),
      certificateDays: z.int().min(3).max(1825).default(365),
    })
    .prefault({}),
  gateway: z
    .strictObject({
      /** For a FogSite that does not say. */
      enabled: z.boolean().default(true),
      resources: resources.default({ requests: { cpu: '20m', memory: '96Mi' } }),
      serviceType: z.enum(['ClusterIP', 'NodePort', 'LoadBalancer']).default('ClusterIP'),
      coap: z.boolean().default(true),
      tls,
    })
    .prefault({}),
  redis: z
    .strictObject({
      image: z.string().min(1).default('redis:7.4-alpine'),
      storage: z.string().default('2Gi'),
      storageClassName: z.string().default(''),
      resources,
    })
    .prefault({}),
});

export type Settings = z.output<typeof settingsSchema> & { image: string };

export function settingsFrom(image: string, values: z.input<typeof settingsSchema> = {}): Settings {
  return { ...settingsSchema.parse(values), image };
}

export async function readSettings(image: string, file: string | undefined): Promise<Settings> {
  if (file === undefined) return settingsFrom(image);
  return { ...(await parseDocument(await readTextFile(file, 'the settings'), file, settingsSchema)), image };
}
