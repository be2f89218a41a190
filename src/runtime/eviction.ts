// Keeps a Map or a Set within a limit. Both remember the order in which their keys were first added.

interface Ordered<Key, Value> {
  readonly size: number;
  entries(): Iterator<[Key, Value], undefined>;
  delete(key: Key): boolean;
}

/** Call it after each addition. If there are more than `most` items, removes the oldest and gives it. */
export function evictOldest<Key, Value>(items: Ordered<Key, Value>, most: number): Value | undefined {
  const oldest = items.size > most ? items.entries().next().value : undefined;
  if (oldest) items.delete(oldest[0]);
  return oldest?.[1];
}
