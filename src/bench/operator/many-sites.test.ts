import { join } from 'node:path';
import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { scratchDirectory } from '../../../test/support/scratch.ts';
import { measureManySites } from './many-sites.ts';

test.runIf(process.platform === 'linux')(
  'an operator that ends is reported in its own words, and its namespace is deleted',
  async () => {
    const changes = [];
    const emptyCluster = async ({ method, path }) => {
      if (method !== 'GET') changes.push(`${method} ${path}`);
      const statusCode = path.includes('/secrets/') ? 404 : 200;
      return Object.assign(Readable.from(['{"items": [], "metadata": {}}']), { statusCode });
    };
    const missing = join(scratchDirectory(), 'kubeconfig');
    await expect(measureManySites(emptyCluster, missing, 3, new AbortController().signal)).rejects.toThrow(
      /^the operator ended: .*cannot read the kubeconfig/,
    );
    expect(changes.join()).toMatch(/^POST (\/api\/v1\/namespaces),DELETE \1\/fogtree-bench-\w+$/);
  },
);
