// What every erasure code offers. A code works on one stripe of an object at a time.

/** By their place in the code. Those that were lost are undefined. */
export type Pieces = readonly (Uint8Array | undefined)[];

export interface Code {
  /** How many pieces it takes to decode. */
  readonly need: number;
  /** How many pieces there are. */
  readonly of: number;
  pieceBytes(dataBytes: number): number;
  /** The pieces at the given places, by default all. They may share memory with `data`. */
  encode(data: Uint8Array, places?: readonly number[]): Uint8Array[];
  decode(pieces: Pieces, dataBytes: number): Uint8Array;
}

export function everyPlace({ of }: Pick<Code, 'of'>): number[] {
  return Array.from({ length: of }, (_, place) => place);
}

/** The pieces that are there. Throws unless there are enough, and each is of the right size. */
export function presentIn(
  code: Code,
  pieces: Pieces,
  dataBytes: number,
): { place: number; bytes: Uint8Array }[] {
  const present = everyPlace(code).flatMap((place) =>
    pieces[place] ? [{ place, bytes: pieces[place] }] : [],
  );
  if (present.length < code.need)
    throw new RangeError(`it takes ${code.need} pieces, and there are ${present.length}`);
  if (present.some(({ bytes }) => bytes.length !== code.pieceBytes(dataBytes)))
    throw new RangeError(`a piece of ${dataBytes} bytes of data has ${code.pieceBytes(dataBytes)} bytes`);
  return present;
}
