import fc from 'fast-check';
import { expect, test } from 'vitest';
import { packetLengths } from './mqtt-frames.ts';

test('MQTT packets are told apart however the stream is cut', () => {
  const packet = (length) =>
    Buffer.concat([
      Buffer.of(0x30, ...(length < 128 ? [length] : [0x80 | (length % 128), length >> 7])),
      Buffer.alloc(length, 0xff),
    ]);
  fc.assert(
    fc.property(fc.array(fc.nat(400)), fc.integer({ min: 1, max: 300 }), (lengths, step) => {
      const [bytes, lengthsIn, found] = [Buffer.concat(lengths.map(packet)), packetLengths(), []];
      for (let at = 0; at < bytes.length; at += step) found.push(...lengthsIn(bytes.subarray(at, at + step)));
      expect(found).toEqual(lengths);
    }),
  );
});
