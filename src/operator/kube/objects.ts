// Kubernetes objects as they travel in JSON, with their owners, versions and secret data.

export interface OwnerReference {
  apiVersion: string;
  kind: string;
  name: string;
  uid: string;
  controller?: boolean;
}

export interface Metadata {
  name: string;
  namespace?: string;
  uid?: string;
  resourceVersion?: string;
  generation?: number;
  creationTimestamp?: string;
  deletionTimestamp?: string;
  labels?: Record<string, string>;
  annotations?: Record<string, string>;
  finalizers?: string[];
  ownerReferences?: OwnerReference[];
  managedFields?: unknown;
}

export interface KubeObject {
  metadata: Metadata;
}

/** The client's types hold times as `Date`s and every object's name as optional. On the wire they are not. */
export type Wire<T> = Json<Omit<T, 'metadata'>> & KubeObject;
type Json<T> = T extends Date ? string : T extends object ? { [Key in keyof T]: Json<T[Key]> } : T;

/** A namespaced kind, whose objects have the type `T`. */
export interface Kind<T extends KubeObject = KubeObject> {
  apiVersion: string;
  kind: string;
  plural: string;
  /** Never set. It carries the type. */
  object?: T;
}

export function kindOf<T extends KubeObject>(apiVersion: string, kind: string): Kind<T> {
  return { apiVersion, kind, plural: `${kind.toLowerCase()}s` };
}

export function ownerReference(kind: Kind, { metadata }: KubeObject): OwnerReference {
  const { name, uid = '' } = metadata;
  return { apiVersion: kind.apiVersion, kind: kind.kind, name, uid, controller: true };
}

/** Whether `a` is a later state than `b` of the same object. Versions of one kind compare as integers. */
export function isNewer(a: KubeObject, b: KubeObject): boolean {
  const [first = '', second = ''] = [a.metadata.resourceVersion, b.metadata.resourceVersion];
  return first.length === second.length ? first > second : first.length > second.length;
}

export function encodeSecretData(texts: Record<string, string>): Record<string, string> {
  return Object.fromEntries(
    Object.entries(texts).map(([key, text]) => [key, Buffer.from(text).toString('base64')]),
  );
}

export function secretText(
  secret: { data?: Record<string, string> } | undefined,
  key: string,
): string | undefined {
  const encoded = secret?.data?.[key];
  return encoded === undefined ? undefined : Buffer.from(encoded, 'base64').toString();
}
