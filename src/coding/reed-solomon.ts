// A systematic Reed-Solomon code: the first `need` pieces are the data itself, and the others are sums of them.
// Their factors form a Cauchy matrix, of which every square part has an inverse, so any `need` pieces decode.
import { type Code, everyPlace, type Pieces, presentIn } from './code.ts';
import { inverted, type Matrix, reciprocal, unitRow } from './galois.ts';
import { fastestKernel, type Kernel } from './kernel.ts';

export class ReedSolomon implements Code {
  /** By place, the factors by which that piece is made from the data's. */
  readonly #rows: Matrix;
  /** For the places last decoded from. An object's stripes nearly always come from the same ones. */
  #inverse = { places: '', matrix: [] as Matrix };

  constructor(
    readonly need: number,
    readonly of: number,
    private readonly kernel: Kernel = fastestKernel,
  ) {
    this.#rows = everyPlace(this).map((place) =>
      place < need
        ? unitRow(need, place)
        : Array.from({ length: need }, (_, column) => reciprocal(place ^ column)),
    );
  }

  pieceBytes(dataBytes: number): number {
    return Math.ceil(dataBytes / this.need);
  }

  encode(data: Uint8Array, places: readonly number[] = everyPlace(this)): Uint8Array[] {
    const pieceBytes = this.pieceBytes(data.length);
    const totalBytes = this.need * pieceBytes;
    const own = this.#cut(totalBytes === data.length ? data : Buffer.concat([data], totalBytes));
    const sums = new Map(
      places.filter((place) => place >= this.need).map((place) => [place, Buffer.allocUnsafe(pieceBytes)]),
    );
    if (sums.size > 0) this.kernel(rowsAt(this.#rows, [...sums.keys()]), own, [...sums.values()]);
    return places.map((place) => own[place] ?? (sums.get(place) as Uint8Array));
  }

  decode(pieces: Pieces, dataBytes: number): Uint8Array {
    const used = presentIn(this, pieces, dataBytes).slice(0, this.need);
    const data = Buffer.allocUnsafe(this.need * this.pieceBytes(dataBytes));
    const own = this.#cut(data);
    for (const { place, bytes } of used) own[place]?.set(bytes);
    const missing = [...own.keys()].filter((place) => !pieces[place]);
    if (missing.length > 0) {
      const matrix = rowsAt(this.#inverseFor(used.map(({ place }) => place)), missing);
      this.kernel(
        matrix,
        used.map(({ bytes }) => bytes),
        rowsAt(own, missing),
      );
    }
    return data.subarray(0, dataBytes);
  }

  #cut(data: Uint8Array): Uint8Array[] {
    const pieceBytes = data.length / this.need;
    return Array.from({ length: this.need }, (_, at) =>
      data.subarray(at * pieceBytes, (at + 1) * pieceBytes),
    );
  }

  #inverseFor(places: number[]): Matrix {
    if (this.#inverse.places !== places.join())
      this.#inverse = { places: places.join(), matrix: inverted(rowsAt(this.#rows, places)) };
    return this.#inverse.matrix;
  }
}

function rowsAt<Row>(rows: readonly Row[], places: readonly number[]): Row[] {
  return places.map((place) => rows[place] as Row);
}
