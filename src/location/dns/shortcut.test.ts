import packet from 'dns-packet';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { mutated } from '../../../test/support/mutations.ts';
import { silentLog } from '../../runtime/log.ts';
import { ednsRecord, respond } from './respond.ts';
import { Shortcut, usualQuery } from './shortcut.ts';

const zoneOf = (hint) => ({
  site: 'paris',
  serial: () => 1,
  hostOf: () => undefined,
  hints: async () => hint,
});
const label = fc.stringMatching(/^[a-z0-9]{1,40}$/);
const hints = fc.option(
  fc.record({ holders: fc.array(label, { maxLength: 3 }), version: label }, { requiredKeys: ['holders'] }),
  { nil: undefined, freq: 2 },
);
const queries = fc
  .tuple(label, label, fc.nat(65_535), fc.constantFrom(0, packet.RECURSION_DESIRED), fc.boolean())
  .map(([hash, home, id, flags, edns]) => {
    const questions = [{ type: 'TXT', name: `${hash}.${home}.fog` }];
    return packet.encode({ type: 'query', id, flags, questions, additionals: edns ? [ednsRecord()] : [] });
  });

async function bothAnswers(bytes, hint) {
  const [zone, query] = [zoneOf(hint), usualQuery(bytes)];
  return [query && (await new Shortcut(zone).answer(query)), await respond(zone, bytes, 'udp', silentLog)];
}

test('the usual query gets the very bytes that the full server gives', () =>
  fc.assert(
    fc.asyncProperty(queries, hints, async (bytes, hint) => {
      const [quick, full] = await bothAnswers(bytes, hint);
      expect(quick).toEqual(full);
    }),
  ));

test('a damaged query gets those bytes too, or is left to the full server', () =>
  fc.assert(
    fc.asyncProperty(queries.chain(mutated), hints, async (bytes, hint) => {
      const [quick, full] = await bothAnswers(Buffer.from(bytes), hint);
      expect(quick ?? full).toEqual(full);
    }),
    { numRuns: 1000 },
  ));

const query = usualQuery(packet.encode({ questions: [{ type: 'TXT', name: 'abc.global.fog' }] }));

test('a long answer is left to the full server', async () => {
  expect(await new Shortcut(zoneOf({ holders: Array(60).fill('paris') })).answer(query)).toBeUndefined();
});

test('a denial has the serial of the plan that is now in force', async () => {
  let serial = 0;
  const shortcut = new Shortcut({ ...zoneOf(undefined), serial: () => serial });
  for (serial of [1, 2])
    expect(packet.decode((await shortcut.answer(query)).bytes).authorities[0].data.serial).toBe(serial);
});
