// The built-in kinds that the operator reads and writes.
import type {
  CoreV1Event,
  V1ConfigMap,
  V1Lease,
  V1PersistentVolumeClaim,
  V1Pod,
  V1Secret,
  V1Service,
  V1StatefulSet,
} from '@kubernetes/client-node';
import { kindOf, type Wire } from './objects.ts';

export type Claim = Wire<V1PersistentVolumeClaim>;
export type ConfigMap = Wire<V1ConfigMap>;
export type Lease = Wire<V1Lease>;
export type Pod = Wire<V1Pod>;
export type Secret = Wire<V1Secret>;
export type Service = Wire<V1Service>;
export type StatefulSet = Wire<V1StatefulSet>;

export const CLAIM = kindOf<Claim>('v1', 'PersistentVolumeClaim');
export const CONFIG_MAP = kindOf<ConfigMap>('v1', 'ConfigMap');
export const EVENT = kindOf<Wire<CoreV1Event>>('v1', 'Event');
export const LEASE = kindOf<Lease>('coordination.k8s.io/v1', 'Lease');
export const POD = kindOf<Pod>('v1', 'Pod');
export const SECRET = kindOf<Secret>('v1', 'Secret');
export const SERVICE = kindOf<Service>('v1', 'Service');
export const STATEFUL_SET = kindOf<StatefulSet>('apps/v1', 'StatefulSet');
