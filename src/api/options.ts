/** The options of `open` and `run`, and their checks. */

import type { Schema } from '../../compiler/catalog/schema.js';
import { checkField, fieldNames } from '../../compiler/check/fields.js';
import type { PoolRow } from '../../compiler/exec/context.js';
import { toMilliseconds } from '../../compiler/values/time.js';
import type { Warning } from '../../compiler/values/warning.js';
import type { KernelOptions } from '../../compiler/vector/vector-index.js';
import { listing } from '../../dsl/ast/constructors.js';
import type { Limits } from '../../dsl/ast/limits.js';
import { AlgebraError, excerpt, suggest } from '../../dsl/errors/errors.js';
import { canEmbed } from '../embed/app-models.js';
import type { Embed, EmbedOptions, EmbedSource } from '../embed/embedder.js';
import { SNIPPET_LENGTH } from './snippets.js';

/**
 * Scores a pool of rows: one finite number for each, in the same order, higher being better. `params` is what `run`
 * was given, which is how a question reaches a cross-encoder.
 *
 * @example const longest: Reranker = (pool) => pool.map(({ text }) => String(text).length);
 */
export type Reranker = (
  pool: readonly PoolRow[],
  context: { readonly params: Readonly<Record<string, unknown>>; readonly signal: AbortSignal | undefined },
) => ArrayLike<number> | PromiseLike<ArrayLike<number>>;

/**
 * The options of `open`. The type parameter is that of `embed`.
 *
 * @example await open('notes.db', contract, { embed, kernel: { threads: 2 } });
 */
export interface OpenOptions<Source extends EmbedSource = Embed> extends EmbedOptions<Source> {
  /** The functions that `rerank(name, S)` may call. */
  readonly rerankers?: Readonly<Record<string, Reranker>>;
  readonly limits?: Partial<Limits>;
  readonly kernel?: Partial<KernelOptions>;
  /** The path of sqlite-vec's library, for an app whose bundler has moved it. */
  readonly extensionPath?: string;
}

/**
 * The options of `corpus.run`.
 *
 * @example await corpus.run(program, { params: { q }, select: ['text'], offset: 10 });
 */
export interface RunOptions<Column extends string = string> {
  /**
   * Where scans run. Both backends give the same result. `'auto'`, the default, loads a matrix into the kernel once SQL
   * scans of it have cost as much as loading it would.
   */
  readonly backend?: 'auto' | 'kernel' | 'sql';
  /** The value of each `$name`. For a query, that is a vector or a text to embed. Rerankers see all of them. */
  readonly params?: Readonly<Record<string, unknown>>;
  /** Fields to add to each row: columns, paths into JSON columns, and columns of links. */
  readonly select?: readonly Column[];
  /** If false, a whole JSON or list column is selected as JSON text, and not as its value. The default is true. */
  readonly parse?: boolean;
  /** Rows to skip. A `top(k, …)` at the root then gives the k rows after them. */
  readonly offset?: number;
  /** The moment from which `recent` and `decay` count: a Date, ISO 8601 text, or epoch seconds or milliseconds. */
  readonly now?: Date | string | number;
  readonly signal?: AbortSignal;
  /** Adds to each row the value of each term, weight and fused side. */
  readonly breakdown?: boolean;
  /**
   * Adds to each row the passage that best matches the program's keywords. By default it is taken from the column that
   * has the role `text`, and has at most 200 characters.
   */
  readonly snippet?: boolean | { readonly column?: string; readonly length?: number };
  /** Lets a scan on PostgreSQL take its rows from an HNSW or IVFFlat index, which may miss some. */
  readonly approximate?: boolean;
}

/**
 * The options of `corpus.compile`.
 *
 * @example await corpus.compile(program, { exact: false });
 */
export interface CompileOptions extends Pick<RunOptions, 'params' | 'offset' | 'now' | 'signal'> {
  /** If false, the SQL skips exact scoring and uses only the engine's stock functions, which round differently. */
  readonly exact?: boolean;
}

/**
 * The options of `corpus.explain`.
 *
 * @example await corpus.explain(program, { backend: 'kernel' });
 */
export interface ExplainOptions extends Pick<RunOptions, 'backend' | 'params'> {}

/**
 * The options of `corpus.count` and `corpus.facets`.
 *
 * @example await corpus.count(S, { onWarning: ({ message }) => console.warn(message) });
 */
export interface SummaryOptions extends Pick<RunOptions, 'backend' | 'params' | 'now' | 'signal'> {
  /** Called with each warning that `run` would have returned. */
  readonly onWarning?: (warning: Warning) => void;
}

/**
 * The options of `corpus.sql`.
 *
 * @example await corpus.sql('SELECT * FROM algebra(?)', { values: ['top(5, E @ q)'] });
 */
export interface SqlOptions extends Pick<RunOptions, 'backend' | 'params' | 'now' | 'signal'> {
  /** The value of each `?`, in order. The text of a program can be one: `algebra(?)`. */
  readonly values?: readonly (string | number | bigint | boolean | null)[];
  /** The most rows to return. */
  readonly limit?: number;
}

/**
 * The options of `corpus.within`.
 *
 * @example corpus.within('tenant == $t', { t: 7 }, { statistics: 'shared' });
 */
export interface WithinOptions {
  /**
   * The rows from which BM25 takes its number of rows, average length and document frequencies. With `own`, the default,
   * they are the rows of the mask. With `shared` they are the same as in the corpus on which `within` is called, so scores
   * depend on rows outside the mask. A text query on the `lsa` embedder requires `shared`.
   */
  readonly statistics?: 'shared' | 'own';
}

/** `explain` is called with a value that fails, and may throw an error that says more than the usual one. */
export type Check = readonly [
  says: string,
  holds: (value: unknown) => boolean,
  explain?: (option: string, value: unknown) => void,
];

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
export const atLeast = (least: number): Check => [
  `a whole number, ${least} or more`,
  (value) => (Number.isInteger(value) || value === Infinity) && Number(value) >= least,
];
export const OBJECT: Check = ['an object', isObject];
export const BOOLEAN: Check = ['true or false', (value) => typeof value === 'boolean'];

export const RUN_OPTIONS: Record<keyof RunOptions, Check> = {
  backend: ["'auto', 'kernel' or 'sql'", (value) => value === 'auto' || value === 'kernel' || value === 'sql'],
  params: OBJECT,
  select: [
    'a list of column names',
    (value) => Array.isArray(value) && value.every((name) => typeof name === 'string'),
  ],
  offset: ['a whole number, 0 or more', (value) => Number.isSafeInteger(value) && Number(value) >= 0],
  now: ['a Date, ISO 8601 text or an epoch time', (value) => Number.isFinite(toMilliseconds(value))],
  signal: ['an AbortSignal', (value) => isObject(value) && 'aborted' in value],
  parse: BOOLEAN,
  breakdown: BOOLEAN,
  snippet: [
    'true, false or an object',
    (value) =>
      typeof value === 'boolean' ||
      (isObject(value) &&
        checkOptions(value, { column: ['a column name', (name) => typeof name === 'string'], length: atLeast(2) }) ===
          undefined),
  ],
  approximate: BOOLEAN,
};

const { backend, params, offset, now, signal } = RUN_OPTIONS;
const isPlain = (value: unknown): boolean =>
  value === null || ['string', 'number', 'bigint', 'boolean'].includes(typeof value);
const values: Check = [
  'a list of strings, numbers, booleans or nulls',
  (value) => Array.isArray(value) && value.every(isPlain),
];
export const SQL_OPTIONS: Record<keyof SqlOptions, Check> = { backend, params, now, signal, values, limit: atLeast(0) };
export const EXPLAIN_OPTIONS: Record<keyof ExplainOptions, Check> = { backend, params };
export const COMPILE_OPTIONS: Record<keyof CompileOptions, Check> = { params, offset, now, signal, exact: BOOLEAN };
export const WITHIN_OPTIONS: Record<keyof WithinOptions, Check> = {
  statistics: ["'shared' or 'own'", (value) => value === 'shared' || value === 'own'],
};

export const TEXT: Check = ['a string', (value) => typeof value === 'string'];
export const FUNCTION: Check = ['a function', (value) => typeof value === 'function'];
export const SUMMARY_OPTIONS: Record<keyof SummaryOptions, Check> = {
  backend,
  params,
  now,
  signal,
  onWarning: FUNCTION,
};
const ENDPOINT = { url: TEXT, key: TEXT, timeout: atLeast(1), retries: atLeast(0) };

export const EMBED_OPTIONS: Record<keyof EmbedOptions, Check> = {
  embed: ['a function, an embedding model of the AI SDK or LangChain embeddings', canEmbed],
  endpoint: ['an object', (value) => isObject(value) && checkOptions(value, ENDPOINT) === undefined],
  embedTimeout: atLeast(1),
};

export const OPEN_OPTIONS: Record<keyof OpenOptions, Check> = {
  ...EMBED_OPTIONS,
  rerankers: [
    'an object of functions',
    (value) => isObject(value) && Object.values(value).every((f) => typeof f === 'function'),
  ],
  limits: OBJECT,
  kernel: OBJECT,
  extensionPath: TEXT,
};

export function checkOptions(options: unknown, checks: Readonly<Record<string, Check>>): void {
  if (!isObject(options)) throw new AlgebraError('bad_option', 'The options must be an object.');
  for (const [name, value] of Object.entries(options)) {
    const check = Object.hasOwn(checks, name) ? checks[name] : undefined;
    if (!check) {
      throw new AlgebraError('bad_option', `There is no option ${name}.`, {
        hint: suggest(name, Object.keys(checks), 'options'),
      });
    }
    if (value !== undefined && !check[1](value)) {
      check[2]?.(name, value);
      const shown =
        name === 'key' || name === 'endpoint' || typeof value === 'object'
          ? `of type ${value === null ? 'null' : typeof value}`
          : excerpt(String(value));
      throw new AlgebraError('bad_option', `The option ${name} must be ${check[0]}, but it is ${shown}.`);
    }
  }
}

export function withDefaults<T extends object>(defaults: T, given: Partial<T> = {}): T {
  return { ...defaults, ...Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined)) };
}

export const KERNEL_DEFAULTS: KernelOptions = { threads: 1, memoryBudget: 2 ** 28, simd: true };

export function checkOpenOptions(options: OpenOptions<EmbedSource>): void {
  checkOptions(options, OPEN_OPTIONS);
  checkOptions(options.limits ?? {}, {
    text: atLeast(1),
    nesting: atLeast(1),
    nodes: atLeast(1),
    dimensions: atLeast(1),
    words: atLeast(1),
  });
  const threads: Check = ['a whole number from 1 to 64', (value) => atLeast(1)[1](value) && Number(value) <= 64];
  checkOptions(options.kernel ?? {}, { threads, memoryBudget: atLeast(0), simd: BOOLEAN });
}

const ROW_FIELDS = ['id', 'score', 'rank', 'breakdown'];

export function checkSelect(select: readonly string[], schema: Schema): void {
  for (const name of select) {
    if (!schema.field(name)) {
      const link = schema.links.find((each) => each.name === name);
      const hint = link
        ? `Name a column of the link, as in ${name}.${link.columns[0]}.`
        : suggest(name, fieldNames(schema), 'columns');
      throw new AlgebraError('unknown_column', `There is no column ${excerpt(name)} to select.`, { hint });
    }
    const column = checkField(listing(), name, schema);
    if (ROW_FIELDS.includes(name) && !(name === 'id' && column.table.key === name)) {
      throw new AlgebraError(
        'bad_option',
        `The column ${name} cannot be selected: each row has a ${name} of its own.`,
        {
          hint: 'Rename it in a view, or join the query that compile() returns.',
        },
      );
    }
  }
}

/** The column and the length of each row's snippet, or undefined if the run wants none. */
export function readSnippetOption(
  { snippet, select }: RunOptions,
  schema: Schema,
): { column: string; length: number } | undefined {
  if (!snippet) return undefined;
  const { column = schema.text, length = SNIPPET_LENGTH } = snippet === true ? {} : snippet;
  if (column === undefined) {
    const hint =
      'Name one, as in snippet: { column: "body" }, or add "text": "<column>" to the relation in the contract.';
    throw new AlgebraError('bad_option', 'A snippet needs a text column, and the contract names none.', { hint });
  }
  const { type } = checkField(listing(), column, schema);
  if (type !== undefined && type !== 'text')
    throw new AlgebraError('bad_option', `A snippet needs text, but ${column} is of type ${type}.`, {
      hint: 'Name a column of text.',
    });
  if (select?.includes('snippet')) {
    const hint = `Select it as ${schema.field('snippet')?.table.name}.snippet.`;
    throw new AlgebraError('bad_option', 'The column snippet and the option snippet would fill the same field.', {
      hint,
    });
  }
  return { column, length };
}
