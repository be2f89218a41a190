// SensorStream: which topics carry readings, how they are written, and where they are kept.
import * as z from 'zod';
import { PAYLOAD_FORMATS } from '../plan.ts';
import { duration, positiveDuration, resourceOf, size, withRules } from './fields.ts';
import {
  COPIES_GO_WITH_POLICY,
  COPIES_ONLY_IF_COUNTED,
  KEEPING_RULES,
  placementSpec,
  redundancySpec,
} from './placement.ts';

const LEVEL = String.raw`([^/+#{}]*|\+|\{sensor\}|\{type\})`;

const typeName = z.string().min(1).max(128);

const streamName = z
  .string()
  .max(50)
  .regex(/^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$/, 'expected lower-case letters, digits, dots and hyphens');

const fields = z.strictObject({
  topic: z
    .string()
    .min(1)
    .max(256)
    .regex(
      new RegExp(`^(${LEVEL}/)*(${LEVEL}|#)$`),
      'expected levels joined by /, each a name, +, {sensor} or {type}, and perhaps a last #',
    )
    .default('#')
    .describe(
      'The topics that it takes, as an MQTT filter. {sensor} and {type} match one level, as + does, and name the reading.',
    ),
  format: z
    .enum(PAYLOAD_FORMATS)
    .default('auto')
    .describe('How payloads are written. auto tells them apart, all but stock.'),
  type: typeName.optional().describe('The type of a value that its payload and its topic do not name.'),
  rename: z
    .array(
      z.strictObject({
        from: typeName.describe('A type as devices send it.'),
        to: typeName.describe('The type under which it is stored.'),
      }),
    )
    .max(256)
    .default([])
    .describe('Gives one name to what devices call differently.'),
  timeZone: z
    .string()
    .max(64)
    .refine(isTimeZone, 'expected a time zone such as Europe/Paris')
    .optional()
    .describe('The zone of times that come with no offset, such as Europe/Paris. Default: UTC.'),
  placement: placementSpec('qnight')
    .prefault({})
    .describe('Which sites keep each segment. Without a number of copies: three, or every site if fewer.'),
  redundancy: redundancySpec,
  retention: positiveDuration
    .optional()
    .describe('How long readings are kept after they arrive, such as 90d. Default: for ever.'),
  flushEvery: duration
    .default('5s')
    .describe(
      "The time between a gateway's deliveries to its site. A short burst or a full batch goes sooner.",
    ),
  backlog: size
    .default('256Mi')
    .describe(
      'The most that may wait at a gateway for its site, and at a site for the others. Beyond it, devices are pushed back.',
    ),
});

export const streamSpec = withRules(fields, [
  ...KEEPING_RULES.filter((rule) => rule !== COPIES_GO_WITH_POLICY),
  COPIES_ONLY_IF_COUNTED,
  {
    cel: "self.placement.acknowledge == 'disk'",
    holds: ({ placement }) => placement.acknowledge === 'disk',
    message: 'a gateway acknowledges from its own disk, so a stream cannot have acknowledge: placed',
  },
]).describe('Readings that devices publish to any gateway, stored by their type.');

export const sensorStream = resourceOf('SensorStream', streamName, streamSpec);

export type SensorStream = z.output<typeof sensorStream>;
export type StreamSpec = z.output<typeof streamSpec>;

export function isTimeZone(timeZone: string): boolean {
  try {
    new Intl.DateTimeFormat('en', { timeZone });
    return true;
  } catch {
    return false;
  }
}
