// The records of the zone `fog`, as one site sees it.
import { isIP } from 'node:net';
import type { Answer, Question } from 'dns-packet';
import { GLOBAL_LABEL, type HintSource, ZONE } from '../hints.ts';
import { hintToStrings, MAX_HOLDERS, type Rcode } from './wire.ts';

export interface Zone {
  /** The site that answers. */
  site: string;
  hints: HintSource;
  /** The plan's epoch, shown as the zone's serial. */
  serial(): number;
  /** The host of a site of the plan, as a name or an address. */
  hostOf(site: string): string | undefined;
}

export interface Found {
  rcode: Rcode;
  answers?: Answer[];
  authorities?: Answer[];
  additionals?: Answer[];
}

/** Copies come and go at any moment, so nothing may be cached, a denial included. */
const ttl = 0;

export async function findRecords(zone: Zone, question: Question): Promise<Found> {
  // DNS folds only ASCII letters; `toLowerCase` alone would turn the Kelvin sign into k.
  const name = question.name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
  const labels = name.split('.');
  const type: string = question.type;
  if (labels.at(-1) !== ZONE || question.class !== 'IN' || type === 'AXFR' || type === 'IXFR') {
    return { rcode: 'REFUSED' };
  }
  const records = await recordsAt(zone, question.name, labels);
  if (!records) return { rcode: 'NXDOMAIN', authorities: [startOfAuthority(zone, ZONE)] };

  // RFC 8482 lets ANY have one set of records.
  const wanted = type === 'ANY' ? records[0]?.type : type;
  const answers = records.filter((record) => record.type === wanted);
  return {
    rcode: 'NOERROR',
    answers,
    authorities: answers.length === 0 ? [startOfAuthority(zone, ZONE)] : [],
    // `dig NAME` asks for addresses, and the person behind it wants the holders' names.
    additionals: type === 'A' || type === 'AAAA' ? records.filter((record) => record.type === 'TXT') : [],
  };
}

/** Undefined if the name does not exist. `name` keeps the asker's spelling. */
async function recordsAt(zone: Zone, name: string, labels: string[]): Promise<Answer[] | undefined> {
  const [first = ''] = labels;
  if (labels.length === 1) {
    return [startOfAuthority(zone, name), { type: 'NS', name, ttl, data: `${zone.site}.${ZONE}` }];
  }
  if (labels.length === 2) {
    return first === GLOBAL_LABEL || zone.hostOf(first) !== undefined
      ? addresses(zone, name, [first])
      : undefined;
  }
  const hint = labels.length === 3 ? await zone.hints(labels.join('.')) : undefined;
  if (!hint) return undefined;
  return [{ type: 'TXT', name, ttl, data: hintToStrings(hint) }, ...addresses(zone, name, hint.holders)];
}

function addresses(zone: Zone, name: string, sites: string[]): Answer[] {
  const hosts = new Set(sites.slice(0, MAX_HOLDERS / 4).map((site) => zone.hostOf(site) ?? ''));
  return [...hosts]
    .filter((host) => isIP(host) !== 0)
    .map((data) => ({ type: isIP(data) === 4 ? 'A' : 'AAAA', name, ttl, data }));
}

export function startOfAuthority(zone: Zone, name: string): Answer {
  const timers = { refresh: 3600, retry: 600, expire: 86_400, minimum: ttl };
  const data = {
    mname: `${zone.site}.${ZONE}`,
    rname: `nobody.${ZONE}`,
    serial: zone.serial() >>> 0,
    ...timers,
  };
  return { type: 'SOA', name, ttl, data };
}
