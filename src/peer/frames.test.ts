import fc from 'fast-check';
import { expect, test } from 'vitest';
import { mutated, unlessRefused } from '../../test/support/mutations.ts';
import { decodeBody, decodeOutcome, encodeFrame, frameReader, KIND } from './frames.ts';
import { MAX_MESSAGE_BYTES } from './peers.ts';

function readAll(...chunks) {
  const frames = [];
  const read = frameReader((frame) => frames.push(frame));
  for (const chunk of chunks) read(chunk);
  return frames;
}

const withBody = (body) => ({ kind: KIND.reply, id: 1, name: 'read', body, sizeBytes: 0 });

test('frames survive any cutting of the stream', () => {
  const message = fc.record({
    id: fc.nat(2 ** 32 - 1),
    name: fc.stringMatching(/^[a-z-]{0,20}$/),
    body: fc.record({
      text: fc.string({ unit: 'grapheme' }),
      sizeBytes: fc.maxSafeNat(),
      bytes: fc.uint8Array().map((bytes) => Buffer.from(bytes)),
    }),
  });
  fc.assert(
    fc.property(fc.array(message), fc.array(fc.nat()), (messages, cuts) => {
      const stream = Buffer.concat(messages.map(({ id, name, body }) => encodeFrame(1, id, name, body)));
      const ends = [...cuts.map((cut) => cut % (stream.length + 1)), stream.length].sort((a, b) => a - b);
      const frames = readAll(...ends.map((end, index) => stream.subarray(ends[index - 1] ?? 0, end)));
      expect(frames.map((frame) => ({ id: frame.id, name: frame.name, body: decodeBody(frame) }))).toEqual(
        messages,
      );
    }),
  );
});

test('version 1 of the wire format does not change', () => {
  expect(encodeFrame(KIND.request, 258, 'hi', [1, 'a']).toString('hex')).toBe(
    '0000000c01000001020268699201a161',
  );
});

test('a message beyond the limit is refused by its sender, and by its reader from its length alone', () => {
  expect(() => encodeFrame(KIND.request, 1, 'put', Buffer.alloc(MAX_MESSAGE_BYTES))).toThrow(/above/);
  expect(() => readAll(Buffer.from('7fffffff', 'hex'))).toThrow(/claims/);
});

test('damaged streams give frames or a refusal, and damaged replies an outcome', () => {
  const body = { code: 'lost', message: 'gone', list: [1, 2.5, null, { deep: Buffer.from('bytes') }] };
  const stream = Buffer.concat([KIND.reply, KIND.failure].map((kind) => encodeFrame(kind, 7, 'read', body)));
  const seen = new Set();
  fc.assert(
    fc.property(mutated(stream), (bytes) => {
      const frames = unlessRefused(RangeError, () => readAll(bytes));
      seen.add(frames ? 'read' : 'refused');
      for (const frame of frames ?? []) seen.add(decodeOutcome(frame).ok);
    }),
    { numRuns: 2000 },
  );
  expect(seen).toEqual(new Set(['read', 'refused', true, false]));
});

test('no damaged body changes how later ones are read', () => {
  const body = { a: [0x40, 0x41, 0x7f], b: { c: 'text' } };
  const [sound] = readAll(encodeFrame(KIND.reply, 1, 'read', body));
  // 0xd4 0x72 is the library's extension that defines a record, after which 0x40 would mean one.
  const definition = Buffer.from('d47240' + '91a178' + '01', 'hex');
  fc.assert(
    fc.property(fc.oneof(mutated(sound.body), mutated(definition), fc.constant(definition)), (bytes) => {
      decodeOutcome(withBody(bytes));
      expect(decodeBody(sound)).toEqual(body);
    }),
    { numRuns: 2000 },
  );
});

test.each([
  ['an array that claims a billion items', 'dd3b9aca00'],
  ['nested arrays that each claim 30 million', 'dd01c9c380'.repeat(200)],
  ['a map that claims a billion', 'df3b9aca00'],
  ['arrays nested 100,000 deep', '91'.repeat(100_000)],
])('%s is malformed', (_, hex) => {
  expect(decodeOutcome(withBody(Buffer.from(hex, 'hex')))).toMatchObject({ ok: false, code: 'unavailable' });
});

test('an error code from a later release reads as unavailable, and keeps its message', () => {
  const [frame] = readAll(encodeFrame(KIND.failure, 1, 'read', { code: 'novel', message: 'why' }));
  expect(decodeOutcome(frame)).toEqual({ ok: false, code: 'unavailable', message: 'why' });
});
