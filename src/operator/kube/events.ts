// Events, as `kubectl describe` shows them. They are a courtesy: nothing waits for one, and none is retried.
import { messageOf } from '../../runtime/errors.ts';
import type { Log } from '../../runtime/log.ts';
import type { Api } from './api.ts';
import { digestOf } from './ensure.ts';
import { EVENT } from './kinds.ts';
import type { Kind, KubeObject } from './objects.ts';

const REPEAT_AFTER_MS = 60_000;
const MOST_IN_FLIGHT = 64;
const LONGEST_MESSAGE = 1000;

export interface Happening {
  type: 'Normal' | 'Warning';
  reason: string;
  message: string;
}

export type RecordEvent = (kind: Kind, subject: KubeObject, happening: Happening) => void;

export function createRecorder(api: Pick<Api, 'create' | 'namespace'>, log: Log): RecordEvent {
  const recent = new Set<string>();
  let inFlight = 0;

  return ({ apiVersion, kind }, { metadata: { name, uid } }, { type, reason, message }) => {
    const id = digestOf([uid, reason, message]);
    if (recent.has(id)) return;
    recent.add(id);
    setTimeout(() => recent.delete(id), REPEAT_AFTER_MS).unref();
    log[type === 'Warning' ? 'warn' : 'info']({ kind, name, reason }, message);
    if (inFlight >= MOST_IN_FLIGHT) return;

    inFlight++;
    const now = new Date();
    api
      .create(EVENT, {
        metadata: { name: `${name.slice(0, 200)}.${digestOf([id, now])}` },
        involvedObject: { apiVersion, kind, name, uid, namespace: api.namespace },
        source: { component: 'fogtree-operator' },
        firstTimestamp: now.toISOString(),
        lastTimestamp: now.toISOString(),
        count: 1,
        type,
        reason,
        message: message.slice(0, LONGEST_MESSAGE),
      })
      .catch((error) => log.debug({ error: messageOf(error) }, 'cannot record an event'))
      .finally(() => inFlight--);
  };
}
