/**
 * Turns texts into vectors, one for each and in the same order. `purpose` tells a search from a record to store.
 *
 * @example const embed: Embed = (texts, { signal }) => model.embed(texts, { signal });
 */
export type Embed = (
  texts: string[],
  options: { readonly signal: AbortSignal | undefined; readonly purpose: 'query' | 'document' },
) => readonly ArrayLike<number>[] | PromiseLike<readonly ArrayLike<number>[]>;
