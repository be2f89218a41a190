// An object's DNS name. It holds a hash, since keys are longer than DNS names and may be private.
import { hash } from 'node:crypto';
import { GLOBAL_LABEL, ZONE } from './hints.ts';

const NAME = new RegExp(`^([^.]+)\\.([^.]+)\\.${ZONE}$`);

/** 160 bits of SHA-256, in hex. */
export function objectHash(id: string): string {
  return hash('sha256', id).slice(0, 40);
}

export function dnsName(id: string, home: string | undefined): string {
  return `${objectHash(id)}.${home ?? GLOBAL_LABEL}.${ZONE}`;
}

export function parseDnsName(name: string): { hash: string; home: string | undefined } | undefined {
  const [, hash, label] = NAME.exec(name) ?? [];
  return hash ? { hash, home: label === GLOBAL_LABEL ? undefined : label } : undefined;
}
