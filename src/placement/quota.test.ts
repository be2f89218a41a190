import { expect, test } from 'vitest';
import { bucket, simulate } from '../../test/support/simulated.ts';

test('a quota holds against concurrent writes, and lets an object shrink', () =>
  simulate({ with: [bucket('small', { quota: '1000' })] }, async ({ put }) => {
    const writes = await Promise.all(
      ['a', 'b', 'c', 'd'].map((key) => put('nice', `small/${key}`, { sizeBytes: 400 })),
    );
    const stored = writes.filter(({ error }) => !error);
    expect(writes.map(({ error }) => error ?? 'stored').sort()).toEqual([
      'quota-exceeded',
      'quota-exceeded',
      'stored',
      'stored',
    ]);
    expect((await put('nice', `small/${stored[0].key}`, { sizeBytes: 300 })).error).toBeUndefined();
    expect((await put('paris', 'small/e', { sizeBytes: 1_000 })).error).toBeUndefined();
  }));
