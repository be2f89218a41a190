import { expect, test, vi } from 'vitest';
import { mirrorOf } from '../../../test/support/operator.ts';
import { ApiError } from '../kube/api.ts';
import { labelsOf } from '../names.ts';
import { ensureVolume } from './volume.ts';

const WANTED = {
  role: 'site',
  site: 'nice',
  size: '1Gi',
  storageClassName: '',
  shared: false,
  catalogue: 'lmdb',
};

function withClaim(marks = { labels: labelsOf('site'), annotations: { 'fogtree.dev/catalogue': 'lmdb' } }) {
  const claims = mirrorOf();
  claims.put('fogtree-site-nice', {
    metadata: marks,
    spec: { resources: { requests: { storage: '1Gi' } } },
    status: { phase: 'Bound', capacity: { storage: '1Gi' } },
  });
  return { claims, api: { mergePatch: vi.fn() } };
}

test.each([
  ['the same size in other words', { size: 2 ** 30 }, undefined, []],
  [
    'a larger size',
    { size: '1.5Gi' },
    'Growing',
    [{ spec: { resources: { requests: { storage: '1610612736' } } } }],
  ],
  ['a smaller size', { size: '1G' }, 'CannotResize', []],
  ['another catalogue', { size: '2Gi', catalogue: 'operator-redis' }, 'WrongVolume', []],
])('%s', async (_, change, reason, patches) => {
  const cluster = withClaim();
  expect((await ensureVolume(cluster, { ...WANTED, ...change }))?.reason).toBe(reason);
  expect(cluster.api.mergePatch.mock.calls.map((call) => call[2])).toEqual(patches);
});

test("a class that cannot grow is named in the API server's own words", async () => {
  const cluster = withClaim();
  cluster.api.mergePatch.mockRejectedValue(new ApiError(403, 'the storageclass must support resize'));
  expect((await ensureVolume(cluster, { ...WANTED, size: '2Gi' })).message).toContain('must support resize');
});

test('a claim that the user made is adopted, and gets no owner', async () => {
  const cluster = withClaim({});
  await ensureVolume(cluster, WANTED);
  expect(Object.keys(cluster.api.mergePatch.mock.calls[0][2].metadata)).toEqual(['labels', 'annotations']);
});
