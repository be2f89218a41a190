// The gateway as a client of the user's own broker. Its session is persistent, and it acknowledges a message only
// once that is on disk, so the broker keeps whatever arrives while the gateway is down or full.
import { connect } from 'mqtt';
import type { Log } from '../../runtime/log.ts';
import { filtersOf } from '../topics.ts';
import type { Intake } from './intake.ts';
import { GATEWAY_ITSELF, type Rules } from './rules.ts';

const RECONNECT_MS = 1000;
const PUBACK = 0x40;
/** Passed to the library in place of success, so that it reads on and leaves the acknowledgement to us. */
const LATER = new Error('acknowledged later');

export interface Subscription {
  url: string;
  clientId: string;
  username?: string | undefined;
  password?: string | undefined;
  ca?: string | undefined;
  /** Default: those of the streams. */
  topics?: string[] | undefined;
}

export interface Subscriber {
  isConnected(): boolean;
  close(): Promise<void>;
}

export function subscribe(
  { url, topics, ...login }: Subscription,
  { intake, rules, log }: { intake: Intake; rules: Rules; log: Log },
): Subscriber {
  const client = connect(url, {
    ...login,
    clean: false,
    resubscribe: false,
    reconnectPeriod: RECONNECT_MS,
    reconnectOnConnackError: true,
    manualConnect: true,
  });

  client.handleMessage = ({ topic, payload, retain, messageId = 0, qos }, next) => {
    const { stream } = client;
    // A retained message comes again with each subscription, and would pass for a new reading.
    const taking = retain
      ? undefined
      : intake.take({ protocol: 'mqtt', topic, payload: Buffer.from(payload) }, GATEWAY_ITSELF);
    Promise.resolve(taking).then(
      (outcome) => {
        if (outcome?.kind === 'busy') stream.destroy();
        else if (qos === 1 && stream.writable)
          stream.write(Buffer.of(PUBACK, 2, messageId >> 8, messageId & 0xff));
      },
      (error) => stream.destroy(error),
    );
    next(LATER);
  };

  let filters: string[] = [];
  function follow(): void {
    if (!client.connected) return;
    const wanted = topics ?? filtersOf(rules.streams);
    const unwanted = filters.filter((filter) => !wanted.includes(filter));
    filters = wanted;
    if (wanted.length > 0) {
      client.subscribe(wanted, { qos: 1 }, (error) => {
        if (error) log.warn({ topics: wanted, error: error.message }, 'the broker refused a subscription');
      });
    }
    if (unwanted.length > 0) client.unsubscribe(unwanted, () => {});
  }

  let failure: string | undefined;
  client.on('connect', () => {
    failure = undefined;
    log.info({ url }, 'connected to the broker');
    follow();
  });
  client.on('error', ({ message }) => {
    if (message !== failure) log.warn({ url, error: message }, 'cannot use the broker');
    failure = message;
  });
  // Until the streams are known, the broker's messages could only be rejected.
  let isStarted = false;
  rules.onChange = () => {
    if (!isStarted) client.connect();
    isStarted = true;
    follow();
  };
  if (rules.areKnown) rules.onChange();
  return {
    isConnected: () => client.connected,
    close: async () => void (isStarted && (await client.endAsync(true))),
  };
}
