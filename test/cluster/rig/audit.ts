// What the operator has written, by the API server's own audit log.
import { readFileSync } from 'node:fs';
import type { Fog } from './fog.ts';
import { filesOf } from './layout.ts';

/** Requests count even if they changed nothing. */
export function operatorWrites({ sandbox, namespace }: Fog, since: Date) {
  const account = `"username":"system:serviceaccount:${namespace}:fogtree-operator"`;
  // What follows the last newline may be half written.
  const lines = readFileSync(filesOf(sandbox).auditLog, 'utf8').split('\n').slice(0, -1);
  return lines
    .filter((line) => line.includes(account))
    .map((line) => JSON.parse(line))
    .filter(({ requestReceivedTimestamp }) => new Date(requestReceivedTimestamp) >= since)
    .map(({ verb, objectRef }) => ({ verb, resource: objectRef?.resource, name: objectRef?.name }));
}
