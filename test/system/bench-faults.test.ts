// `fogtree bench faults` and `fogtree bench silent`, on live sites.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fogtree, THREE_SITES, topology, toYaml } from '../support/fog.ts';
import { scratchDirectory } from '../support/scratch.ts';

const LIMIT_MS = 900_000;

function fileOf(links) {
  const file = join(scratchDirectory(), 'fog.yaml');
  writeFileSync(file, toYaml(topology(links)));
  return file;
}

async function bench(...args) {
  const { code, stdout, stderr } = await fogtree(['bench', ...args, '--json'], {
    timeout: LIMIT_MS - 20_000,
  });
  expect(stdout, stderr).not.toBe('');
  return { code, ...JSON.parse(stdout) };
}

test('30 kills and 6 partitions under writes break no promise', { timeout: LIMIT_MS }, async () => {
  const file = fileOf([...THREE_SITES, ['east', 'far', 8], ['hub', 'north', 10]]);
  const result = await bench('faults', file, '--kills', '30', '--partitions', '6', '--rate', '5', '--check');
  expect(result).toMatchObject({ findings: [], unrecovered: [], failedChecks: [], code: 0 });
  for (const { call, answered } of result.calls) expect(answered, call).toBeGreaterThan(0);
  expect(result.calls.some(({ refused }) => refused > 0)).toBe(true);
  expect(result.calls.some(({ broken }) => broken > 0)).toBe(true);
});

test('the audit fails when a site comes back without its disk', { timeout: LIMIT_MS }, async () => {
  const faults = ['--kills', '4', '--wipes', '3', '--partitions', '0'];
  const { code, findings } = await bench('faults', fileOf(THREE_SITES), ...faults, '--check');
  expect(code).toBe(1);
  expect(findings).not.toEqual([]);
});

// Times depend on the machine, so only their floor is checked.
test('every read succeeds while the root is silent', { timeout: LIMIT_MS }, async () => {
  const { rows, failures } = await bench('silent', fileOf(THREE_SITES), '--site', 'hub');
  expect(failures).toEqual([]);
  expect(rows).toHaveLength(3 * 4 * 2);
  for (const { readMs } of rows) expect(readMs.min).toBeGreaterThan(9);
});

test.each([
  [['faults', '--kills', '0', '--partitions', '0'], 'give at least one kill or partition'],
  [['faults', '--kills', '1', '--wipes', '2'], '--wipes cannot be more than --kills'],
  [['faults', '--svg', 'faults.svg'], 'the faults benchmark has no plot'],
  [['silent', '--site', 'lille'], 'no site is named "lille"'],
])('bench %j is refused', async (args, message) => {
  expect(await fogtree(['bench', ...args])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(message),
  });
});
