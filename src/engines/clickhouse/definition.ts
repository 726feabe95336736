/** Finds the tables that a table reads from, in the CREATE statement that the server keeps for it. */

/** A row of system.tables. */
export interface Definition {
  readonly database: string;
  readonly name: string;
  readonly engine: string;
  /** In the server's own formatting: keywords are in upper case, and there are no comments. */
  readonly create_table_query: string;
  readonly partition_key: string;
  readonly sorting_key: string;
}

/** A name, or the regular expression by which a Merge table picks names. */
export type Selector = string | { readonly pattern: string };

export interface Reference {
  readonly database: Selector;
  readonly table: Selector;
  /** The cluster on whose shards the table is, if it is not on this server. */
  readonly cluster?: string;
  /** Whether a view reads it with FINAL. */
  readonly isFinal?: boolean;
}

const ANY_DATABASE: Selector = { pattern: '.' };
const ESCAPES: Readonly<Record<string, string>> = { 0: '\0', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' };

/** Strings and quoted names keep their quotes, so neither can be taken for a keyword. */
function tokensOf(text: string): string[] {
  return text.match(/'(?:\\.|[^'\\])*'|`(?:\\.|[^`\\])*`|\w+|\S/gs) ?? [];
}

function unquoted(token = ''): string {
  return /^['`]/.test(token) ? token.slice(1, -1).replace(/\\(.)/gs, (_, char) => ESCAPES[char] ?? char) : token;
}

const isName = (token = ''): boolean => /^[A-Za-z_`]/.test(token);

/** Parses the comma-separated list that starts at `start`. `end` is the index after its closing parenthesis. */
function listAt(tokens: readonly string[], start: number): { items: string[][]; end: number } {
  const items: string[][] = [[]];
  let [at, depth] = [start, 0];
  for (; at < tokens.length; at++) {
    depth += tokens[at] === '(' ? 1 : tokens[at] === ')' ? -1 : 0;
    if (depth < 0) break;
    if (depth === 0 && tokens[at] === ',') items.push([]);
    else items.at(-1)!.push(tokens[at]!);
  }
  return { items, end: at + 1 };
}

/** `database.table`, or a bare table in the database `home`. */
function pathIn([first, dot, second]: readonly string[], home: Selector): Reference {
  return dot === '.'
    ? { database: unquoted(first), table: unquoted(second) }
    : { database: home, table: unquoted(first) };
}

/**
 * The table that an engine or a table function reads, from its arguments. Case is ignored, because some exist as both:
 * the engine `Merge` and the function `merge`.
 */
function targetOf(kind: string, args: readonly string[][], home: string): Reference | undefined {
  const [first = [], second = [], third = []] = args;
  const databaseIn = (arg: readonly string[], otherwise: Selector): Selector =>
    arg[0] === 'REGEXP' ? { pattern: unquoted(arg[2]) } : (arg.length === 1 && unquoted(arg[0])) || otherwise;
  const onShards = (): Reference =>
    second[1] === '.' || third.length === 0
      ? pathIn(second.length === 1 ? tokensOf(unquoted(second[0])) : second, ANY_DATABASE)
      : { database: databaseIn(second, ANY_DATABASE), table: unquoted(third[0]) };
  switch (kind.toLowerCase()) {
    case 'distributed':
    case 'cluster':
    case 'clusterallreplicas':
      return { ...onShards(), cluster: first.map((token) => unquoted(token)).join('') };
    // The remote server's catalog cannot be read, so a local table of the same name is taken to match it.
    case 'remote':
    case 'remotesecure':
      return onShards();
    case 'merge':
      return args.length === 1
        ? { database: home, table: { pattern: unquoted(first[0]) } }
        : { database: databaseIn(first, home), table: { pattern: unquoted(second[0]) } };
    case 'buffer':
    case 'alias':
      return args.length === 1
        ? pathIn(first, home)
        : { database: databaseIn(first, home), table: unquoted(second[0]) };
    default:
      return undefined;
  }
}

/** The index of the first token outside all parentheses that passes the test, or -1. */
function findOutside(tokens: readonly string[], test: (token: string, at: number) => boolean): number {
  for (let at = 0; at < tokens.length; at = tokens[at] === '(' ? listAt(tokens, at + 1).end : at + 1)
    if (test(tokens[at]!, at)) return at;
  return -1;
}

/**
 * The tables in a view's query, including its subqueries. This may also return names that are not tables, such as the
 * column after ARRAY JOIN. They are harmless, because the catalog lookup finds nothing for them.
 */
function readByView(tokens: readonly string[], home: string): Reference[] {
  const references: Reference[] = [];
  const readAt = (start: number): void => {
    if (!isName(tokens[start])) return;
    const call = tokens[start + 1] === '(' ? listAt(tokens, start + 2) : undefined;
    const reference = call ? targetOf(tokens[start]!, call.items, home) : pathIn(tokens.slice(start, start + 3), home);
    let end = call?.end ?? start + (tokens[start + 1] === '.' ? 3 : 1);
    if (tokens[end] === 'AS') end += 2;
    const isFinal = tokens[end] === 'FINAL';
    if (reference) references.push({ ...reference, isFinal });
    if (isFinal) end++;
    if (tokens[end] === ',') readAt(end + 1);
  };
  for (const [at, token] of tokens.entries())
    if (token === 'FROM' || token === 'JOIN' || token === 'IN') readAt(at + 1);
  return references;
}

/** The tables that a view or a proxy engine reads from. A table that stores its own rows has none. */
export function referencesOf({ database, name, engine, create_table_query }: Definition): Reference[] {
  const tokens = tokensOf(create_table_query);
  if (engine === 'View') return readByView(tokens, database);
  if (engine === 'MaterializedView') {
    const to = findOutside(tokens, (token) => token === 'TO' || token === 'ENGINE');
    return [tokens[to] === 'TO' ? pathIn(tokens.slice(to + 1), database) : { database, table: `.inner.${name}` }];
  }
  const at = engineAt(tokens);
  const target = at >= 0 && tokens[at + 1] === '(' && targetOf(engine, listAt(tokens, at + 2).items, database);
  return target ? [target] : [];
}

/** The engine that the statement names. For a materialized view, that is the engine of its inner table. */
export function declaredEngine({ create_table_query }: Definition): string {
  const tokens = tokensOf(create_table_query);
  return tokens[engineAt(tokens)] ?? '';
}

function engineAt(tokens: readonly string[]): number {
  return findOutside(tokens, (_, at) => tokens[at - 2] === 'ENGINE' && tokens[at - 1] === '=');
}

/** Guesses whether a view deduplicates row versions itself: true if it has GROUP BY, LIMIT n BY or OVER anywhere. */
export function picksVersions({ create_table_query }: Definition): boolean {
  const words = tokensOf(create_table_query).map((token) => (/^['`]/.test(token) ? '?' : token));
  return /\b(?:GROUP BY|LIMIT \d+ BY|OVER)\b/.test(words.join(' '));
}

/**
 * The columns of the partition key that are not in the sorting key. Two versions of a row can differ in these columns,
 * and so lie in different partitions.
 */
export function partitionOnlyColumns({ partition_key, sorting_key }: Definition): string[] {
  const sorted = listAt(tokensOf(sorting_key), 0).items.flatMap((item) => (item.length === 1 ? item : []));
  const tokens = tokensOf(partition_key);
  return tokens
    .filter((token, at) => isName(token) && tokens[at + 1] !== '(' && !sorted.includes(token))
    .map((token) => unquoted(token));
}
