/** A model's coefficients by the names that its equation gives them. */
export type Terms<Names extends readonly string[]> = Readonly<Record<Names[number], number>>;

export function toTerms<Names extends readonly string[]>(names: Names, values: readonly number[]): Terms<Names> {
  return Object.fromEntries(names.map((name, j) => [name, values[j]])) as Terms<Names>;
}

export function fromTerms<Names extends readonly string[]>(names: Names, terms: Terms<Names>): number[] {
  return names.map((name: Names[number]) => terms[name]);
}
