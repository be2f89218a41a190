// Answers the one query that sites ask of each other, for an object's TXT record, without decoding the message.
// It gives the bytes that `respond` would, and leaves to it every query that is in any way unusual.
import packet from 'dns-packet';
import { type Hint, ZONE } from '../hints.ts';
import { ednsRecord, type Response } from './respond.ts';
import { CLASSIC_UDP_BYTES, HEADER_BYTES, hintToStrings, RCODE } from './wire.ts';
import { startOfAuthority, type Zone } from './zone.ts';

const TXT_IN = 0x0010_0001;
const ECHOED_FLAGS = packet.RECURSION_DESIRED | packet.CHECKING_DISABLED;
const ANSWER_FLAGS = 0x8000 | packet.AUTHORITATIVE_ANSWER;
const ANSWER_COUNT_AT = 6;
const AUTHORITY_COUNT_AT = 8;
/** Type, class, time to live and the data's length. */
const RECORD_HEAD_BYTES = 10;
const OWN_EDNS = packet.encode({ additionals: [ednsRecord()] }).subarray(HEADER_BYTES);
const PLAIN_NAME = new RegExp(`^[\\da-z]{1,63}\\.[\\da-z-]{1,63}\\.${ZONE}$`);

export interface UsualQuery {
  bytes: Buffer;
  name: string;
  /** Where the question's name ends. */
  nameEnd: number;
  hasEdns: boolean;
}

/** A question in lower case, and then nothing, or EDNS as this project's resolver sends it. */
export function usualQuery(bytes: Buffer): UsualQuery | undefined {
  if (bytes.length <= HEADER_BYTES || bytes.readUInt16BE(2) & ~ECHOED_FLAGS) return undefined;
  const second = HEADER_BYTES + 1 + (bytes[HEADER_BYTES] ?? 0);
  const third = second + 1 + (bytes[second] ?? 0);
  const nameEnd = third + 1 + ZONE.length + 1;
  const hasEdns = bytes[11] === 1;
  const isWhole =
    bytes.length === nameEnd + 4 + (hasEdns ? OWN_EDNS.length : 0) &&
    bytes.readUInt32BE(4) === 0x0001_0000 &&
    bytes.readUInt32BE(8) === Number(hasEdns) &&
    bytes[third] === ZONE.length &&
    bytes[nameEnd - 1] === 0 &&
    bytes.readUInt32BE(nameEnd) === TXT_IN &&
    (!hasEdns || OWN_EDNS.compare(bytes, nameEnd + 4) === 0);
  if (!isWhole) return undefined;
  const text = bytes.toString('latin1', 0, nameEnd - 1);
  const name = `${text.slice(HEADER_BYTES + 1, second)}.${text.slice(second + 1, third)}.${text.slice(third + 1)}`;
  return PLAIN_NAME.test(name) ? { bytes, name, nameEnd, hasEdns } : undefined;
}

export class Shortcut {
  #denial = { serial: Number.NaN, record: Buffer.alloc(0) as Buffer };

  constructor(private readonly zone: Zone) {}

  /** Undefined if the records cannot be read, or the answer might need truncating. */
  async answer(query: UsualQuery): Promise<Response | undefined> {
    let hint: Hint | undefined;
    try {
      hint = await this.zone.hints(query.name);
    } catch {
      return undefined;
    }
    return hint ? affirm(query, hint) : this.#deny(query);
  }

  #deny(query: UsualQuery): Response | undefined {
    const serial = this.zone.serial();
    if (serial !== this.#denial.serial) {
      const message = packet.encode({ authorities: [startOfAuthority(this.zone, ZONE)] });
      this.#denial = { serial, record: message.subarray(HEADER_BYTES) };
    }
    const { record } = this.#denial;
    const bytes = frame(query, 'NXDOMAIN', record.length);
    bytes?.set(record, query.nameEnd + 4);
    return bytes && { bytes, rcode: 'NXDOMAIN' };
  }
}

function affirm(query: UsualQuery, hint: Hint): Response | undefined {
  let data = '';
  for (const text of hintToStrings(hint)) data += String.fromCharCode(text.length) + text;
  const nameBytes = query.nameEnd - HEADER_BYTES;
  const bytes = frame(query, 'NOERROR', nameBytes + RECORD_HEAD_BYTES + data.length);
  if (!bytes) return undefined;
  const recordStart = query.nameEnd + 4;
  const headStart = recordStart + nameBytes;
  // A record starts as a question does.
  bytes.copyWithin(recordStart, HEADER_BYTES, recordStart);
  bytes.writeUInt32BE(0, headStart + 4);
  bytes.writeUInt16BE(data.length, headStart + 8);
  bytes.write(data, headStart + RECORD_HEAD_BYTES, 'latin1');
  return { bytes, rcode: 'NOERROR' };
}

/** A response with room after its question for one record: the answer, or else the zone's authority. */
function frame(query: UsualQuery, rcode: 'NOERROR' | 'NXDOMAIN', recordBytes: number): Buffer | undefined {
  const recordStart = query.nameEnd + 4;
  const sizeBytes = recordStart + recordBytes + (query.hasEdns ? OWN_EDNS.length : 0);
  if (sizeBytes > CLASSIC_UDP_BYTES) return undefined;
  const bytes = Buffer.allocUnsafe(sizeBytes);
  query.bytes.copy(bytes, 0, 0, recordStart);
  bytes.writeUInt16BE(query.bytes.readUInt16BE(2) | ANSWER_FLAGS | RCODE[rcode], 2);
  bytes.writeUInt16BE(1, rcode === 'NOERROR' ? ANSWER_COUNT_AT : AUTHORITY_COUNT_AT);
  if (query.hasEdns) bytes.set(OWN_EDNS, recordStart + recordBytes);
  return bytes;
}
