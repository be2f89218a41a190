// What the two halves of the operator benchmark share.
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Custom } from '../../operator/custom-resources.ts';
import type { Request, Transport } from '../../operator/kube/transport.ts';
import { UserError } from '../../runtime/errors.ts';

const REQUEST_LIMIT_MS = 30_000;
const WAIT_LIMIT_MS = 600_000;

/** For the paths that the operator itself never needs. */
export async function send(transport: Transport, request: Omit<Request, 'signal'>): Promise<string> {
  const response = await transport({ ...request, signal: AbortSignal.timeout(REQUEST_LIMIT_MS) });
  const body = await text(response);
  if ((response.statusCode ?? 0) < 300) return body;
  throw new UserError(`${request.method} ${request.path} was answered with ${response.statusCode}`);
}

export async function poll(
  what: string,
  check: () => Promise<boolean>,
  intervalMs: number,
  signal: AbortSignal,
): Promise<void> {
  const deadlineMs = performance.now() + WAIT_LIMIT_MS;
  while (!(await check())) {
    if (performance.now() > deadlineMs) throw new UserError(`waited ${WAIT_LIMIT_MS / 1000} s for ${what}`);
    await sleep(intervalMs, undefined, { signal });
  }
}

/** Whether the condition is true of the resource's present spec. */
export function holds(resource: Custom | undefined, type: string): boolean {
  const condition = resource?.status?.conditions?.find((candidate) => candidate.type === type);
  return condition?.status === 'True' && condition.observedGeneration === resource?.metadata.generation;
}
