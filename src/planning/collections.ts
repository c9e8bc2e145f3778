/** The largest of `value` over `items`, and at least 0. Unlike a spread into Math.max, it takes any number of them. */
export function most<Item>(items: Iterable<Item>, value: (item: Item) => number): number {
  let largest = 0;
  for (const item of items) largest = Math.max(largest, value(item));
  return largest;
}

export function total<Item>(items: Iterable<Item>, value: (item: Item) => number): number {
  let sum = 0;
  for (const item of items) sum += value(item);
  return sum;
}

/** The entry of a map that is made when it is first asked for. */
export function memo<Key, Value>(map: Map<Key, Value>, key: Key, make: () => Value): Value {
  let value = map.get(key);
  if (value !== undefined) return value;
  value = make();
  map.set(key, value);
  return value;
}

export function byName<Item extends { readonly name: string }, Value>(
  items: readonly Item[],
  value: (item: Item) => Value,
) {
  return Object.fromEntries(items.map((item) => [item.name, value(item)]));
}
