/** Reads the arguments of `CREATE VIRTUAL TABLE`. No pragma reports a module's options, or the types in a vec0 table. */
import { sql } from 'kysely';
import type { Sql } from '../../../compiler/sql/fragments.js';

export interface VirtualTable {
  /** In lower case. */
  readonly module: string;
  /** The tokens of each argument, with their quotes taken off. */
  readonly arguments: readonly (readonly string[])[];
}

const SPACE_OR_COMMENT = /\s+|--[^\n]*|\/\*[\s\S]*?(?:\*\/|$)/;
const QUOTED = /'(?:[^']|'')*'|"(?:[^"]|"")*"|`(?:[^`]|``)*`|\[[^\]]*\]/;
const WORD = /[\w$\u0080-\uffff]+/;
const TOKEN = new RegExp(`${SPACE_OR_COMMENT.source}|(${QUOTED.source}|${WORD.source}|.)`, 'g');

const tokensOf = (text: string): string[] => Array.from(text.matchAll(TOKEN)).flatMap(([, token]) => token ?? []);

function unquoted(token: string): string {
  const quote = token.charAt(0);
  if (token.length < 2 || !`'"\`[`.includes(quote)) return token;
  return quote === '[' ? token.slice(1, -1) : token.slice(1, -1).replaceAll(quote + quote, quote);
}

/** Returns undefined if the statement does not create a virtual table. */
export function readVirtualTable(definition: string): VirtualTable | undefined {
  const tokens = tokensOf(definition);
  const using = tokens.findIndex((token) => token.toLowerCase() === 'using');
  if (tokens[1]?.toLowerCase() !== 'virtual' || using < 0) return undefined;
  const found: string[][] = [[]];
  let depth = 0;
  for (const token of tokens.slice(using + 3, -1)) {
    depth += token === '(' ? 1 : token === ')' ? -1 : 0;
    if (token === ',' && depth === 0) found.push([]);
    else found.at(-1)!.push(unquoted(token));
  }
  return {
    module: unquoted(tokens[using + 1] ?? '').toLowerCase(),
    arguments: found.filter((argument) => argument.length > 0),
  };
}

const isOption = (argument: readonly string[]): boolean => argument[1] === '=';

export interface Fts5Table {
  /** The external content table. It is the empty string for a contentless table, and undefined for an ordinary one. */
  readonly content: string | undefined;
  /** The column of `content` that its rowids stand for. */
  readonly contentRowid: string | undefined;
  /** The columns whose values a query can read. The others read as NULL. */
  readonly readable: readonly string[];
  readonly columns: readonly { readonly name: string; readonly isIndexed: boolean }[];
  /** True if the index stores the column of each token, which a search of some columns needs. */
  readonly hasColumns: boolean;
  /** True if the index stores the position of each token, which a phrase query needs. */
  readonly hasPositions: boolean;
  /** True if the index stores the length of each row. */
  readonly hasLengths: boolean;
  /** The name of the tokenizer, followed by its arguments. */
  readonly tokenizer: readonly string[];
}

/** FTS5 accepts any prefix of an option's name, and tries the options in this order. */
const FTS5_OPTIONS =
  'prefix tokenize content contentless_delete contentless_unindexed content_rowid columnsize locale detail'.split(' ');

export function readFts5(table: VirtualTable): Fts5Table {
  const options = new Map<string | undefined, string>();
  for (const [written = '', , value = ''] of table.arguments.filter(isOption)) {
    options.set(
      FTS5_OPTIONS.find((name) => name.startsWith(written.toLowerCase())),
      value,
    );
  }
  const content = options.get('content');
  const detail = (options.get('detail') ?? 'full').toLowerCase();
  const keepsUnindexed = options.get('contentless_unindexed') === '1';
  const isReadable = ([, modifier]: readonly string[]): boolean =>
    content !== '' || (keepsUnindexed && modifier?.toLowerCase() === 'unindexed');
  return {
    content,
    contentRowid: options.get('content_rowid'),
    readable: table.arguments.filter((argument) => !isOption(argument) && isReadable(argument)).map(([name]) => name!),
    columns: table.arguments
      .filter((argument) => !isOption(argument))
      .map(([name, modifier]) => ({ name: name!, isIndexed: modifier?.toLowerCase() !== 'unindexed' })),
    hasColumns: !'none'.startsWith(detail),
    hasPositions: 'full'.startsWith(detail),
    hasLengths: options.get('columnsize') !== '0',
    tokenizer: tokensOf(options.get('tokenize') ?? 'unicode61').map(unquoted),
  };
}

export interface Vec0Column {
  readonly name: string;
  /** The declared type, such as `boolean` or `text`. For a vector it is the type of the elements. */
  readonly type: string;
  /** Undefined for any column but a vector. */
  readonly dimensions: number | undefined;
}

export function readVec0Columns(table: VirtualTable | undefined): Vec0Column[] {
  if (table?.module !== 'vec0') return [];
  return table.arguments
    .filter((argument) => !isOption(argument))
    .map((argument) => {
      // A plus sign marks an auxiliary column.
      const [name = '', type = '', size = ''] = argument[0] === '+' ? argument.slice(1) : argument;
      return { name, type, dimensions: /^\s*\d+\s*$/.test(size) ? Number(size) : undefined };
    });
}

export const holdsFloat32 = ({ type }: Vec0Column): boolean => /^f/i.test(type);

/** The shadow table in which a vec0 table lists its rows. It has an `id` only if the keys are text. */
export function vec0Rows(path: readonly string[]): Sql<object> {
  return sql`${sql.id(...path.slice(0, -1), `${path.at(-1)}_rowids`)}`;
}
