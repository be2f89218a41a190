// Runs cases of ceph/s3-tests against a site that is not its fog's root. The checkout is not part of this project.
//   S3_TESTS_DIR   the checkout. Default: s3-tests, in the cache directory
//   S3_TESTS_LIST  a file of case names, one on a line
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { manifest, startTestFog, THREE_SITES, topology } from '../support/fog.ts';
import { attempt, CACHE } from './s3/programs.ts';

const checkout = resolve(process.env.S3_TESTS_DIR ?? join(CACHE, 's3-tests'));
const list = process.env.S3_TESTS_LIST ?? '../shared/s3-tests-core.txt';
const MODULES = ['test_s3.py', 'test_headers.py'].map((name) => join('s3tests/functional', name));
const USERS = ['main', 'alt', 'tenant'];
/** Cases that go against AWS's own documentation. docs/s3.md says how. */
const EXCEPTIONS = [
  'test_bucket_list_prefix_unreadable',
  'test_multipart_resend_first_finishes_last',
  'test_object_read_unreadable',
  'test_object_set_get_unicode_metadata',
];
const LIMIT_MS = 3_600_000;

/** A path that was given must exist. Only a default may be absent. */
const lacking = [
  !process.env.S3_TESTS_DIR && !existsSync(checkout) && 'set S3_TESTS_DIR to a checkout of ceph/s3-tests',
  !process.env.S3_TESTS_LIST && !existsSync(list) && 'set S3_TESTS_LIST to a file of case names',
].filter(Boolean);

async function configOf(fog) {
  const { hostname, port } = new URL(fog.info().sites.west.s3);
  const section = async (title, name) => {
    const { accessKeyId, secretAccessKey } = await fog.credentials(name);
    const who = `user_id = ${name}\ndisplay_name = ${name}\nemail = ${name}@example.com\ntenant = ${name}`;
    return `[${title}]\naccess_key = ${accessKeyId}\nsecret_key = ${secretAccessKey}\n${who}`;
  };
  const sections = await Promise.all([
    ...USERS.map((name) => section(`s3 ${name}`, name)),
    ...['iam', 'iam root', 'iam alt root'].map((title) => section(title, 'main')),
  ]);
  const address = `host = ${hostname}\nport = ${port}\nis_secure = False\napi_name = west\nlc_debug_interval = 1`;
  return [`[DEFAULT]\n${address}`, ...sections].join('\n');
}

if (lacking.length > 0) {
  console.warn(`SKIPPED ceph/s3-tests: ${lacking.join(', and ')}`);
  test.skip(`ceph/s3-tests: ${lacking.join(', and ')}`, () => {});
} else {
  describe('ceph/s3-tests', () => {
    const cases = readFileSync(list, 'utf8').match(/^test_\w+/gm);
    let fog;
    let outcomes;

    beforeAll(async () => {
      const keys = USERS.map((name) => manifest('FogKey', name, { createBuckets: true }));
      fog = await startTestFog({ topology: [...topology(THREE_SITES), ...keys] });
      const [config, results] = [join(fog.dir, 's3tests.conf'), join(fog.dir, 'outcomes.jsonl')];
      writeFileSync(config, await configOf(fog));
      const env = {
        ...fog.env('west'),
        S3TEST_CONF: config,
        CASES: cases.join(' '),
        OUTCOMES: results,
        PYTHONPATH: resolve('test/system/s3'),
        PYTHONPYCACHEPREFIX: join(CACHE, 'pycache'),
      };
      const args = ['-p', 'ceph_cases', '-p', 'no:cacheprovider', '--tb=short', '--quiet', ...MODULES];
      const { output } = await attempt('pytest', args, { cwd: checkout, env, timeout: LIMIT_MS });
      if (!existsSync(results)) throw new Error(`pytest ran no case in ${checkout}:\n${output}`);
      outcomes = readFileSync(results, 'utf8')
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line));
    }, LIMIT_MS);
    afterAll(() => fog?.stop());

    test.each(cases)('%s', (name) => {
      const own = outcomes.filter(([which]) => which === name);
      expect(own.length, 'the checkout has no such case').toBeGreaterThan(0);
      const [, outcome, detail] = own.find(([, outcome]) => outcome !== 'passed') ?? own[0];
      expect(outcome, detail).toBe(EXCEPTIONS.includes(name) ? 'failed' : 'passed');
    });
  });
}
