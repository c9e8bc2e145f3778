/** Names are compared without regard to case and to the spaces that vendors use for alignment. */
export function plainName(name: string): string {
  return name.normalize("NFC").trim().replace(/\s+/g, " ").toLowerCase();
}

/** Gives each item an `id` of its own: its name, with ` #2`, ` #3` and so on from the second of that name on. */
export function withIds<Item extends { readonly name: string }>(items: readonly Item[]): (Item & { id: string })[] {
  const names = new Set(items.map(({ name }) => plainName(name)));
  const counts = new Map<string, number>();
  return items.map((item) => {
    const name = plainName(item.name);
    let count = (counts.get(name) ?? 0) + 1;
    while (count > 1 && names.has(`${name} #${count}`.trim())) count++;
    counts.set(name, count);
    return { ...item, id: count === 1 ? item.name : `${item.name} #${count}`.trim() };
  });
}

/** The item that `wanted` names. A name written exactly as in the file wins over one that only looks like it. */
export function findNamed<Item extends { readonly id: string; readonly name: string }>(
  items: readonly Item[],
  wanted: string,
): Item | undefined {
  const plain = plainName(wanted);
  return items.find(({ name }) => name === wanted.trim()) ?? items.find(({ id }) => plainName(id) === plain);
}
