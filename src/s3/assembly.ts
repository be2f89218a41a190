// Checks the part list of a CompleteMultipartUpload, and derives the object's ETag and checksum from its parts.
import { hash } from 'node:crypto';
import type { Part, PendingUpload } from '../objects/uploads-api.ts';
import type { Attributes } from '../store/attributes.ts';
import { ALGORITHMS, type Algorithm, algorithmNamed, badChecksum, type Checksum } from './checksums.ts';
import { combineCrcs } from './crc.ts';
import { S3Error } from './errors.ts';
import { type Headers, unquoted } from './headers.ts';
import { LIMITS } from './limits.ts';
import { claimedChecksum } from './payload.ts';
import { parseCount } from './target.ts';
import { allowOnly, integerOf, malformed, parseXml, requiredText } from './xml.ts';

export interface ListedPart {
  number: number;
  etag: string;
  checksums: [algorithm: string, value: string][];
}

export function parsePartList(document: Buffer): ListedPart[] {
  const root = parseXml(document, 'CompleteMultipartUpload');
  allowOnly(root, ['Part']);
  if (root.children.length === 0 || root.children.length > LIMITS.parts) {
    throw malformed(`it must list from 1 to ${LIMITS.parts} parts`);
  }
  let previous = Number.NEGATIVE_INFINITY;
  return root.children.map((part) => {
    const number = integerOf(part, 'PartNumber');
    if (number === undefined) throw malformed('a Part needs a PartNumber');
    if (number <= previous) throw new S3Error('InvalidPartOrder', 'Parts must be listed in ascending order.');
    previous = number;
    const checksums = part.children.flatMap(({ name, text }): ListedPart['checksums'] => {
      const algorithm = ALGORITHMS.find(({ element }) => element === name);
      return algorithm && text ? [[algorithm.name, text.trim()]] : [];
    });
    return { number, etag: unquoted(requiredText(part, 'ETag')), checksums };
  });
}

/** Only a CRC can cover a whole multipart object, and CRC64NVME is used for nothing else. */
export function checksumType(algorithm: Algorithm, asked: string | undefined): string {
  const types = algorithm.name === 'CRC64NVME' ? [] : ['COMPOSITE'];
  if (algorithm.crc) types.push('FULL_OBJECT');
  const type = types.find((candidate) => candidate === (asked?.toUpperCase() ?? candidate));
  if (type) return type;
  throw new S3Error(
    'InvalidRequest',
    `The checksum type of ${algorithm.name} must be ${types.join(' or ')}.`,
  );
}

function pickParts(listed: readonly ListedPart[], stored: ReadonlyMap<number, Part>): Part[] {
  const parts = listed.map(({ number, etag, checksums }) => {
    const part = stored.get(number);
    if (part?.etag === etag && checksums.every(([name, value]) => part.checksums[name] === value))
      return part;
    throw new S3Error('InvalidPart', `Part ${number} was not uploaded, or has another ETag or checksum.`, {
      PartNumber: number,
    });
  });
  const small = parts.slice(0, -1).find(({ sizeBytes }) => sizeBytes < LIMITS.minPartBytes);
  if (!small) return parts;
  throw new S3Error(
    'EntityTooSmall',
    `Every part but the last must have ${LIMITS.minPartBytes} bytes or more.`,
    {
      PartNumber: small.number,
      ProposedSize: small.sizeBytes,
      MinSizeAllowed: LIMITS.minPartBytes,
    },
  );
}

async function combine(algorithm: Algorithm, type: string, parts: readonly Part[]): Promise<string> {
  const pieces = parts.map(({ number, sizeBytes, checksums }) => {
    const value = checksums[algorithm.name];
    if (value) return { digest: Buffer.from(value, 'base64'), sizeBytes };
    throw new S3Error('InvalidRequest', `Part ${number} has no ${algorithm.name} checksum.`);
  });
  if (algorithm.crc && type === 'FULL_OBJECT') return combineCrcs(algorithm.crc, pieces).toString('base64');
  const hasher = await algorithm.start();
  for (const { digest } of pieces) hasher.update(digest);
  return `${hasher.digest().toString('base64')}-${parts.length}`;
}

async function checksumOf(
  upload: PendingUpload,
  parts: Part[],
  headers: Headers,
): Promise<Checksum | undefined> {
  const claimed = claimedChecksum(headers);
  const algorithm = upload.checksum ? algorithmNamed(upload.checksum.algorithm) : claimed?.algorithm;
  if (!algorithm) return undefined;
  const askedType = headers['x-amz-checksum-type'];
  const type = upload.checksum?.type ?? checksumType(algorithm, askedType);
  if ((claimed && claimed.algorithm !== algorithm) || (askedType && askedType.toUpperCase() !== type)) {
    throw new S3Error('BadDigest', `The upload began with a ${type} ${algorithm.name} checksum.`);
  }
  const value = await combine(algorithm, type, parts);
  if (claimed && claimed.value !== value && `${claimed.value}-${parts.length}` !== value)
    throw badChecksum(algorithm);
  return { algorithm: algorithm.name, type, value };
}

export async function assemble(
  upload: PendingUpload,
  listed: readonly ListedPart[],
  stored: ReadonlyMap<number, Part>,
  headers: Headers,
): Promise<Attributes> {
  const parts = pickParts(listed, stored);
  const sizeBytes = parts.reduce((sum, part) => sum + part.sizeBytes, 0);
  if ((parseCount('x-amz-mp-object-size', headers['x-amz-mp-object-size']) ?? sizeBytes) !== sizeBytes) {
    throw new S3Error(
      'InvalidRequest',
      `The parts have ${sizeBytes} bytes, which is not x-amz-mp-object-size.`,
    );
  }
  const checksum = await checksumOf(upload, parts, headers);
  return {
    etag: `${hash('md5', Buffer.from(parts.map(({ etag }) => etag).join(''), 'hex'))}-${parts.length}`,
    headers: upload.headers,
    tags: upload.tags,
    ...(checksum && { checksum }),
    // Numbered without gaps, since clients read parts 1 to x-amz-mp-parts-count.
    parts: parts.map(({ sizeBytes, checksums }, index) => ({
      number: index + 1,
      sizeBytes,
      ...(checksum && { checksum: checksums[checksum.algorithm] }),
    })),
  };
}
