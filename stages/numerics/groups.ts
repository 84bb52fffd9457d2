/** For each of `count` things, the lowest one that some chain of links joins it to. A link joins all that it lists. */
export function joinedGroups(count: number, links: Iterable<readonly number[]>): number[] {
  const parent = Array.from({ length: count }, (_, k) => k);
  const root = (from: number): number => {
    let at = from;
    for (; parent[at] !== at; at = parent[at]) parent[at] = parent[parent[at]];
    return at;
  };
  for (const [first, ...others] of links) {
    for (const other of others) {
      const [a, b] = [root(first), root(other)];
      parent[Math.max(a, b)] = Math.min(a, b);
    }
  }
  return parent.map((_, k) => root(k));
}
