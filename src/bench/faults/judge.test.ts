import { expect, test } from 'vitest';
import { judge } from './judge.ts';

/** Each step is `SITE VERB [ETAG] [FLAG]`, and takes its own second. After `rest`, the audit has begun. */
function historyOf(script) {
  let atRest = false;
  return script.split(', ').flatMap((step, index) => {
    const [site, verb, ...words] = step.split(' ');
    atRest ||= site === 'rest';
    if (!verb) return [];
    const etag = words.find((word) => /^v\d$/.test(word));
    const status = words.map(Number).find(Boolean);
    const failure = status || words.includes('broken') ? { status, message: 'failed' } : undefined;
    const startMs = 1000 * (words.includes('meanwhile') ? index - 1 : index);
    const call = { site, bucket: 'b', startMs, endMs: startMs + 500, failure, atRest };
    if (verb === 'list')
      return { ...call, kind: 'list', prefix: '', etags: new Map(etag ? [['k', etag]] : []) };
    if (verb === 'get') return { ...call, kind: 'read', key: 'k', etag, intact: !words.includes('garbled') };
    return { ...call, kind: 'write', key: 'k', etag };
  });
}

const BUCKETS = {
  global: { placement: { acknowledge: 'disk' } },
  homed: { home: 'h', placement: { acknowledge: 'disk' } },
  placed: { placement: { acknowledge: 'placed' } },
};
const rulesBroken = (bucket, script) =>
  judge(historyOf(script), [{ name: 'b', ...BUCKETS[bucket] }]).map(({ rule }) => rule);

test.each([
  ['global', 'a put v1, rest, b get', ['lost']],
  ['global', 'a put v1, rest, b list', ['lost']],
  ['global', 'a put v1, rest, b get 500', ['lost']],
  ['global', 'a put v1, b put v2, rest, a get v1', ['lost']],
  ['global', 'a delete, a put v1, rest, b get', ['lost']],
  ['global', 'a put v1 broken, b get v1, c put v2, rest, a get v1', ['lost']],
  ['global', 'a put v1, b delete, rest, a get v1', ['resurrected']],
  ['global', 'a put v1, a delete, a get v1', ['resurrected']],
  ['global', 'a put v1, b get v1, c delete broken, b get, b get v1', ['resurrected']],
  ['global', 'a put v1, a get', ['wentBack']],
  ['global', 'a put v1, a put v2, a list v1', ['wentBack']],
  ['global', 'a put v1, a put v2, b get v2, b get v1', ['wentBack']],
  ['homed', 'a put v1, b get', ['wentBack']],
  ['global', 'a put v1, b get v1 garbled', ['wrongBytes']],
  ['global', 'a put v1, b get v1 garbled broken', ['wrongBytes']],
  ['global', 'b get v1, a put v1', ['wrongBytes']],
  ['global', 'b list v1', ['wrongBytes']],
  ['global', 'a put v1, b put v2 meanwhile, rest, a get v1, b get v2', ['disagreed']],
  ['global', 'a put v1 503', ['refused']],
  ['homed', 'h put v1 503', ['refused']],
  ['global', 'a put v1, b get 500', ['refused']],
  ['global', 'a put v1, rest, b get 503', ['refused']],
])('in a %s bucket, "%s" is caught as %j', (bucket, script, rules) => {
  expect(rulesBroken(bucket, script)).toEqual(rules);
});

test.each([
  ['global', 'a put v1, b get, b get v1, a put v2, b get v1, rest, a get v2, b list v2'],
  ['global', 'a put v1, b put v2 meanwhile, rest, a get v1, b get v1'],
  ['global', 'a put v1 broken, rest, a get, b get'],
  ['global', 'a put v1 broken, b put v2, rest, a get v1, b get v1'],
  ['global', 'a put v1, b delete broken, a get, rest, a get'],
  ['global', 'a put v1, b get v1, b delete, a put v2, b get v2'],
  ['global', 'a list 503, a get 503'],
  ['homed', 'a put v1, b get v1, a put v2, b get v1, a put v3 503'],
  ['placed', 'a put v1 503, rest, b get v1'],
])('in a %s bucket, "%s" is allowed', (bucket, script) => {
  expect(rulesBroken(bucket, script)).toEqual([]);
});
