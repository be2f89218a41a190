// The CRC of joined parts, from each part's CRC and length, without reading a byte.
// A CRC is a remainder of polynomials over GF(2), so crc(A + B) = crc(A) · x^(8·|B|) + crc(B).

/** A reflected CRC that starts and ends by inverting every bit. The top bit is the coefficient of x^0. */
export interface Crc {
  bits: number;
  polynomial: bigint;
}

export const CRC32: Crc = { bits: 32, polynomial: 0xedb88320n };
export const CRC32C: Crc = { bits: 32, polynomial: 0x82f63b78n };
export const CRC64NVME: Crc = { bits: 64, polynomial: 0x9a6c9329ac4bc9b5n };

function multiply({ bits, polynomial }: Crc, a: bigint, b: bigint): bigint {
  let product = 0n;
  let term = b;
  for (let bit = 1n << BigInt(bits - 1); bit > 0n; bit >>= 1n) {
    if (a & bit) product ^= term;
    term = term & 1n ? (term >> 1n) ^ polynomial : term >> 1n;
  }
  return product;
}

/** x^(8·sizeBytes), by squaring. */
function shiftOf(crc: Crc, sizeBytes: number): bigint {
  let result = 1n << BigInt(crc.bits - 1);
  let square = result >> 8n;
  for (let rest = sizeBytes; rest > 0; rest = Math.floor(rest / 2)) {
    if (rest % 2 === 1) result = multiply(crc, result, square);
    square = multiply(crc, square, square);
  }
  return result;
}

export function combineCrcs(crc: Crc, parts: readonly { digest: Buffer; sizeBytes: number }[]): Buffer {
  const shifts = new Map<number, bigint>();
  let whole = 0n;
  for (const { digest, sizeBytes } of parts) {
    const shift = shifts.get(sizeBytes) ?? shiftOf(crc, sizeBytes);
    shifts.set(sizeBytes, shift);
    whole = multiply(crc, whole, shift) ^ BigInt(`0x${digest.toString('hex')}`);
  }
  return Buffer.from(whole.toString(16).padStart(crc.bits / 4, '0'), 'hex');
}
