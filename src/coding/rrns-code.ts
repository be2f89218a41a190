// The residue number system as a code for bytes. Data is cut into words, and each piece holds one residue of each.
import { FogError } from '../runtime/errors.ts';
import { type Code, everyPlace, type Pieces, presentIn } from './code.ts';
import { correct, moduliOf, recoverer } from './rrns.ts';

/** Wide, since each word gives up a byte to stay within the moduli's range. Part of the stored format. */
const RESIDUE_BYTES = 16;

function readWord(bytes: Uint8Array, index: number, wordBytes: number): bigint {
  const word = Buffer.from(bytes.subarray(index * wordBytes, (index + 1) * wordBytes));
  return BigInt(`0x${word.toString('hex').padEnd(2 * wordBytes, '0')}`);
}

function joinWords(words: bigint[], wordBytes: number): Buffer {
  return Buffer.from(words.map((word) => word.toString(16).padStart(2 * wordBytes, '0')).join(''), 'hex');
}

export class RrnsCode implements Code {
  readonly #moduli: bigint[];
  readonly #wordBytes: number;

  constructor(
    readonly need: number,
    readonly of: number,
    private readonly residueBytes = RESIDUE_BYTES,
  ) {
    this.#moduli = moduliOf(of, 8 * residueBytes);
    this.#wordBytes = need * residueBytes - 1;
  }

  pieceBytes(dataBytes: number): number {
    return this.#words(dataBytes) * this.residueBytes;
  }

  encode(data: Uint8Array, places: readonly number[] = everyPlace(this)): Uint8Array[] {
    const words = Array.from({ length: this.#words(data.length) }, (_, at) =>
      readWord(data, at, this.#wordBytes),
    );
    return places.map((place) =>
      joinWords(
        words.map((word) => word % this.#modulus(place)),
        this.residueBytes,
      ),
    );
  }

  /** Of every two pieces beyond `need`, one may be wrong. Throws `damaged` if it sees that more are. */
  decode(pieces: Pieces, dataBytes: number): Uint8Array {
    const present = presentIn(this, pieces, dataBytes);
    const range = 1n << BigInt(8 * this.#wordBytes);
    let trusted = present;
    let recover = recoverer(trusted.map(({ place }) => this.#modulus(place)));
    const words = Array.from({ length: this.#words(dataBytes) }, (_, at) => {
      const value = recover(trusted.map(({ bytes }) => readWord(bytes, at, this.residueBytes)));
      if (value < range) return value;
      const residues = present.map(({ place, bytes }) => ({
        modulus: this.#modulus(place),
        residue: readWord(bytes, at, this.residueBytes),
      }));
      const corrected = correct(residues, this.need, range);
      if (!corrected) throw new FogError('damaged', 'too many fragments are wrong to be corrected');
      // A piece that is wrong once is likely to be wrong again, and the search for it is slow.
      trusted = present.filter((_, index) => !corrected.wrong.some((wrong) => wrong === residues[index]));
      recover = recoverer(trusted.map(({ place }) => this.#modulus(place)));
      return corrected.value;
    });
    return joinWords(words, this.#wordBytes).subarray(0, dataBytes);
  }

  #words(dataBytes: number): number {
    return Math.ceil(dataBytes / this.#wordBytes);
  }

  #modulus(place: number): bigint {
    return this.#moduli[place] as bigint;
  }
}
