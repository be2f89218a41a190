import { expect, test, vi } from 'vitest';
import { hostLookup } from './host-lookup.ts';

test('the last answer stands in for a name server that fails or is silent', async () => {
  const ask = vi
    .fn()
    .mockResolvedValueOnce('192.0.2.1')
    .mockResolvedValueOnce('192.0.2.2')
    .mockRejectedValueOnce(new Error('SERVFAIL'))
    .mockReturnValue(new Promise(() => {}));
  const lookup = hostLookup(ask);
  const answers = [];
  for (let round = 0; round < 5; round++) answers.push(await lookup('paris.example'));
  expect(answers).toEqual(['192.0.2.1', ...Array(4).fill('192.0.2.2')]);
  // The fifth joined the query that never ended.
  expect(ask).toHaveBeenCalledTimes(4);
});

test('a name that was never resolved fails, and an address needs no server', async () => {
  const lookup = hostLookup(() => Promise.reject(new Error('NXDOMAIN')));
  await expect(lookup('paris.example')).rejects.toThrow('NXDOMAIN');
  expect(await lookup('::1')).toBe('::1');
});
