// The settings in force at a gateway. They are kept on disk, so that it takes readings while its site is down.
import { timingSafeEqual } from 'node:crypto';
import type { PlannedStream } from '../../resources/plan.ts';
import { type Clock, within } from '../../runtime/clock.ts';
import { orUndefined, SingleFlight } from '../../runtime/concurrency.ts';
import { FogError } from '../../runtime/errors.ts';
import { ONLY, type Tables, table } from '../../store/tables.ts';
import { type Route, routerOf } from '../topics.ts';
import type { Journal } from './journal.ts';
import { digestOf, type Rights, type Settings } from './settings.ts';
import type { SiteLink } from './site-link.ts';

const SETTINGS = table<Settings>('settings');
/** Unknown credentials may be new ones, so they make the gateway ask its site, but no more often than this. */
const RECHECK_MS = 100;
const RECHECK_PATIENCE_MS = 1000;

const EVERYTHING: Rights = { publish: ['*'], read: ['*'] };
const NOTHING: Rights = { publish: [], read: [] };

/** Its rights are looked up at each use, so a key that is revoked, or given a new secret, stops working on open connections too. */
export type Caller = () => Rights;

export const GATEWAY_ITSELF: Caller = () => EVERYTHING;

export class Rules {
  streams: PlannedStream[] = [];
  isClosed = false;
  field: Settings['field'];
  route: (topic: string) => Route | undefined = () => undefined;
  onChange: () => void = () => {};
  #credentials: Map<string, Settings['credentials'][number]> | undefined;
  readonly #refreshes = new SingleFlight<void>();
  /** Kept until they are on disk, since the site sends the same settings only once. */
  #unsaved: Settings | undefined;
  #askedMs = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly parts: {
      tables: Tables;
      journal: Pick<Journal, 'isEmpty'>;
      site: Pick<SiteLink, 'settings'>;
      token(): string;
      clock: Clock;
    },
  ) {}

  get areKnown(): boolean {
    return this.#credentials !== undefined;
  }

  async recover(): Promise<void> {
    const saved = await this.parts.tables.get(SETTINGS, ONLY);
    if (saved) this.#adopt(saved);
  }

  refresh(): Promise<void> {
    const { site, tables, journal, clock } = this.parts;
    return this.#refreshes.run('', async () => {
      this.#askedMs = clock.monotonicMs();
      const settings = (await site.settings(this.isClosed && journal.isEmpty)) ?? this.#unsaved;
      if (!settings) return;
      if (settings !== this.#unsaved) this.#adopt(settings);
      this.#unsaved = settings;
      await tables.transact((tx) => tx.put(SETTINGS, ONLY, settings));
      this.#unsaved = undefined;
    });
  }

  streamNamed(name: string): PlannedStream | undefined {
    return this.streams.find((stream) => stream.name === name);
  }

  /** Takes a key's id and secret, the site's token under any name, or either of them as one word. */
  async identify(name: string | undefined, password: string | undefined): Promise<Caller | undefined> {
    const { clock } = this.parts;
    const word = password ?? name ?? '';
    if (!this.areKnown || !this.#callerFor(name, word)) {
      if (clock.monotonicMs() - this.#askedMs > RECHECK_MS)
        await orUndefined(within(clock, RECHECK_PATIENCE_MS, this.refresh()));
      if (!this.areKnown) throw new FogError('unavailable', 'the gateway has yet to hear from its site');
    }
    return this.#callerFor(name, word);
  }

  #callerFor(name: string | undefined, word: string): Caller | undefined {
    const { token, clock } = this.parts;
    if (hasDigest(word, digestOf(token()))) return GATEWAY_ITSELF;
    // Unless the name is a key's id, the word is `ID:SECRET`.
    const [, id = name ?? '', secret = word] =
      (!this.#credentials?.has(name ?? '') && /^(.*?):(.*)$/.exec(word)) || [];
    const held = () => {
      const credential = this.#credentials?.get(id);
      return (credential?.expiresAtMs ?? Number.POSITIVE_INFINITY) > clock.wallMs() ? credential : undefined;
    };
    const digest = held()?.secretDigest;
    if (!digest || !hasDigest(secret, digest)) return undefined;
    return () => {
      const credential = held();
      return credential?.secretDigest === digest ? credential.rights : NOTHING;
    };
  }

  #adopt({ streams, isClosed, credentials, field }: Settings): void {
    this.streams = streams;
    this.isClosed = isClosed;
    this.field = field;
    this.route = routerOf(streams);
    this.#credentials = new Map(credentials.map((credential) => [credential.accessKeyId, credential]));
    this.onChange();
  }
}

function hasDigest(secret: string, digest: string): boolean {
  return timingSafeEqual(Buffer.from(digestOf(secret)), Buffer.from(digest));
}
