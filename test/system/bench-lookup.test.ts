// `fogtree bench lookup` on a small fog. Times depend on the machine, so only their floors are checked.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fogtree, THREE_SITES, topology, toYaml } from '../support/fog.ts';
import { scratchDirectory } from '../support/scratch.ts';

test('measures all three modes on live sites, and plots them', async () => {
  const [file, svg] = ['three.yaml', 'lookup.svg'].map((name) => join(scratchDirectory(), name));
  writeFileSync(file, toYaml(topology(THREE_SITES)));
  const args = ['bench', 'lookup', file, '--objects', '6', '--writer', 'west', '--json', '--svg', svg];
  const { code, stdout, stderr } = await fogtree(args, { timeout: 170_000 });
  expect(code, stderr).toBe(0);
  const { modes, targets } = JSON.parse(stdout);
  expect(modes.map(({ mode }) => mode)).toEqual(['forwarded', 'iterative', 'dht']);
  for (const { readMs, roundTripMs, localReadMs, messagesPerRead } of modes) {
    expect(readMs.count).toBe(12);
    expect(Math.min(readMs.min, roundTripMs)).toBeGreaterThan(3.5);
    expect(localReadMs).toBeGreaterThan(0);
    expect(messagesPerRead).toBeGreaterThanOrEqual(2);
  }
  expect(targets).toHaveLength(3);
  expect(stderr).toContain('dht: 16/16');
  expect(readFileSync(svg, 'utf8')).toContain('iterative');
}, 180_000);

test('refuses an unknown writer before it starts anything', async () => {
  const { code, stderr } = await fogtree(['bench', 'lookup', '--writer', 'lille']);
  expect(code).toBe(1);
  expect(stderr).toMatch(/error: no site is named "lille"; there are bordeaux, lyon/);
});
