// Conditions: their types, their reasons, and how a new verdict replaces the last.
import * as z from 'zod';
import type { Problem } from '../resources/resource.ts';

const LONGEST_MESSAGE = 2000;

export const conditionSchema = z.object({
  type: z.string().describe('What the condition is about.'),
  status: z.enum(['True', 'False', 'Unknown']).describe('Whether it holds.'),
  reason: z.string().describe('Why, in one word.'),
  message: z.string().describe('Why, in a sentence.'),
  observedGeneration: z.int().describe('The generation of the resource that was judged.'),
  lastTransitionTime: z.string().meta({ format: 'date-time', description: 'When the status last changed.' }),
});

export type Condition = z.infer<typeof conditionSchema>;

/** Every condition is true when all is well. */
export type ConditionType = 'Ready' | 'Accepted' | 'Provisioned' | 'Durable' | 'Placed' | 'Emulated';

export type Reason =
  | Problem['reason']
  | 'Accepted'
  | 'NotEmulated'
  | 'Netem'
  | 'UserSpace'
  | 'PodsRefused'
  | 'ShaperFailing'
  | 'Applied'
  | 'Refused'
  | 'Growing'
  | 'CannotResize'
  | 'WrongVolume'
  | 'Waiting'
  | 'Starting'
  | 'PodFailing'
  | 'Unreachable'
  | 'Down'
  | 'Draining'
  | 'DrainStalled'
  | 'Serving'
  | 'Spreading'
  | 'InForce'
  | 'SitesNotReady'
  | 'NoAuthority'
  | 'Upgrading'
  | 'AllPlaced'
  | 'Moving'
  | 'ShortOfCopies'
  | 'ObjectsLost';

export interface Verdict {
  type: ConditionType;
  holds: boolean;
  reason: Reason;
  message: string;
  /** Whether someone should look. It is announced by a warning event. */
  alarming: boolean;
}

type Judge = (type: ConditionType, reason: Reason, message: string) => Verdict;

const judge =
  (holds: boolean, alarming: boolean): Judge =>
  (type, reason, message) => ({ type, holds, reason, message, alarming });

export const holds = judge(true, false);
/** It holds, but not quite as the resource asked. */
export const holdsOtherwise = judge(true, true);
/** It does not hold yet, and nothing is wrong. */
export const pending = judge(false, false);
export const fails = judge(false, true);

/** In whole seconds, as Kubernetes writes times. */
export const timeOf = (wallMs: number): string => new Date(wallMs).toISOString().replace(/\.\d+/, '');

export function conditionsFrom(
  verdicts: Verdict[],
  before: Condition[],
  observedGeneration: number,
  nowMs: number,
): Condition[] {
  return verdicts.map(({ type, holds, reason, message }) => {
    const status = holds ? 'True' : 'False';
    const unchanged = before.find((condition) => condition.type === type && condition.status === status);
    return {
      type,
      status,
      reason,
      message: message.slice(0, LONGEST_MESSAGE),
      observedGeneration,
      lastTransitionTime: unchanged?.lastTransitionTime ?? timeOf(nowMs),
    };
  });
}
