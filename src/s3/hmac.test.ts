import { createHmac } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { HmacKey } from './hmac.ts';

test("gives what Node's HMAC does, for any key and any run of messages", () => {
  const message = fc
    .tuple(fc.oneof(fc.nat(600), fc.integer({ min: 495, max: 515 })), fc.string({ unit: 'binary' }))
    .map(([length, end]) => 'x'.repeat(length) + end);
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 130, size: 'max' }), fc.array(message), (bytes, messages) => {
      const key = new HmacKey(Buffer.from(bytes));
      for (const text of messages)
        expect(key.sign(text)).toBe(createHmac('sha256', bytes).update(text).digest('hex'));
    }),
  );
});
