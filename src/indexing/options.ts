import type { EmbedderDeclaration } from '../../dsl/contract/declarations.js';
import { AlgebraError, excerpt, nearest } from '../../dsl/errors/errors.js';
import {
  atLeast,
  BOOLEAN,
  type Check,
  FUNCTION,
  OBJECT,
  OPEN_OPTIONS,
  type OpenOptions,
  RUN_OPTIONS,
  TEXT,
} from '../api/options.js';
import type { Embed, EmbedSource } from '../embed/embedder.js';

export const FIELD_TYPES = ['text', 'integer', 'number', 'boolean', 'time', 'list', 'json'] as const;
export type FieldType = (typeof FIELD_TYPES)[number];

/**
 * The type of each field of an index's records. A key such as `tags[]` gives the type of a list's elements.
 *
 * @example const fields = { user: 'text', tags: 'list', 'tags[]': 'text' } as const satisfies Fields;
 */
export type Fields = Readonly<Record<string, FieldType>>;

export const FORMATS = ['csv', 'tsv', 'json', 'jsonl', 'parquet', 'markdown', 'text'] as const;
export const TOKENIZERS = ['porter', 'unicode61', 'trigram'] as const;

/**
 * An index's fields, how it embeds, and where it keeps its contract. The options of `open` apply to `index.corpus`.
 *
 * @example await openIndex('notes.db', { embedder: { kind: 'openai', model: 'text-embedding-3-small' } });
 */
export interface IndexOptions<
  F extends Fields = Fields,
  Source extends EmbedSource = Embed,
  Kind extends EmbedderDeclaration['kind'] = EmbedderDeclaration['kind'],
> extends OpenOptions<Source> {
  /** Declares columns, so that records, operands and rows are typed, and a value of another type is refused. */
  readonly fields?: F;
  /** The model. The default is the one that the database has, or for a new one `words`. `none` stores no vectors. */
  readonly embedder?: EmbedderDeclaration & { readonly kind: Kind };
  /** The most texts in one call of the embedder. The default is 256, and a server's refusal lowers it. */
  readonly batchSize?: number;
  /** How `kw` splits words. The default is `porter`, which stems English. `trigram` finds Chinese and Japanese. */
  readonly tokenizer?: (typeof TOKENIZERS)[number];
  /** The contract file to write. The default is `DB.algebra.json`. */
  readonly contract?: string;
  /** Replaces a contract file that describes other tables, or the model's name for vectors that came with the input. */
  readonly force?: boolean;
}

/**
 * How to read an input. Each has a flag of the same name on `algebra index`.
 *
 * @example await index.add(['export.csv'], { id: 'sku', text: ['title', 'body'], dateOrder: 'dmy' });
 */
export interface InputOptions {
  /** The field that holds the id, or here and below a path such as `metadata.id`. False numbers the rows instead. */
  readonly id?: string | false;
  /** The field that holds the text, or several to join. */
  readonly text?: string | readonly string[];
  /** The field that holds a vector. By default that is one named `vector` or `embedding`. False leaves that out. */
  readonly vector?: string | false;
  readonly time?: string;
  readonly group?: string;
  readonly position?: string;
  /** The type of a field, where the inferred one is wrong. */
  readonly types?: Readonly<Record<string, FieldType>>;
  /** Reads this table of the database itself, or of the SQLite file given as the input. */
  readonly table?: string;
  readonly format?: (typeof FORMATS)[number];
  /** The files of a folder to read, such as `*.ts`. One that starts with ! excludes files. */
  readonly glob?: string | readonly string[];
  /** Also reads the files of a directory that .gitignore or .git/info/exclude lists. */
  readonly includeIgnored?: boolean;
  /** Also reads the symbolic links of a directory that lead outside it, or to a hidden path. */
  readonly followSymlinks?: boolean;
  /** The line of a CSV file's header, or false if it has none. By default it is detected. */
  readonly header?: number | false;
  /** Names for the columns of a CSV file that has no header. With `header`, they replace that line's. */
  readonly columns?: readonly string[];
  readonly encoding?: string;
  readonly delimiter?: string;
  /** False reads a quote in CSV or TSV as an ordinary character. */
  readonly quotes?: boolean;
  readonly decimal?: 'point' | 'comma';
  readonly dateOrder?: 'dmy' | 'mdy';
  /** Which row to keep when an id repeats. By default that is an error. */
  readonly duplicates?: 'first' | 'last';
  /** Reports a bad row and goes on. By default it is an error. */
  readonly skipBadRows?: boolean;
  /** Deletes the records that an earlier run took from this file, and that it no longer has. */
  readonly prune?: boolean;
  /** Lets a record replace one with the same id that came from another input. By default that is an error. */
  readonly replace?: boolean;
  /** Afterwards fits the `lsa` embedder again to all the records, and replaces every vector in one transaction. */
  readonly refit?: boolean;
  /** The most characters in a chunk of a Markdown or text file. The default is 1,200. */
  readonly chunkSize?: number;
  /** `total` is undefined while the input is being read. `done` is 0 while an `lsa` model is being fitted. */
  readonly onProgress?: (progress: { done: number; total: number | undefined }) => void;
  readonly signal?: AbortSignal;
}

/**
 * What a change to an index did.
 *
 * @example const { added, embedded, notes } = await index.add(['./docs']);
 */
export interface IndexReport {
  added: number;
  updated: number;
  unchanged: number;
  deleted: number;
  /** Texts that went to the embedder. */
  embedded: number;
  /** Rows left out under `skipBadRows` or `duplicates`. */
  skipped: number;
  /** Each thing that was assumed, renamed or left out. */
  notes: string[];
}

const oneOf = (...words: readonly string[]): Check => [
  `one of ${words.join(', ')}`,
  (value) => words.some((word) => word === value),
];

const COUNT: Check = ['a whole number above 0', (value) => Number.isSafeInteger(value) && Number(value) > 0];
const isTexts = (value: unknown): boolean => [value].flat().length > 0 && [value].flat().every(TEXT[1]);
const FIELD_OR_FALSE: Check = ['a field or false', (value) => value === false || typeof value === 'string'];
const TYPE_SYNONYMS = new Map(
  Object.entries({
    string: 'text',
    int: 'integer',
    bigint: 'integer',
    float: 'number',
    bool: 'boolean',
    date: 'time',
    datetime: 'time',
    timestamp: 'time',
    array: 'list',
    object: 'json',
  }),
);
const TYPES: Check = [
  `an object of ${FIELD_TYPES.join(', ')}`,
  (value) => OBJECT[1](value) && Object.values(value as object).every(oneOf(...FIELD_TYPES)[1]),
  (option, value) => {
    const wrong = OBJECT[1](value) && Object.entries(value as object).find(([, type]) => !FIELD_TYPES.includes(type));
    if (!wrong) return;
    const type = excerpt(String(wrong[1]));
    const meant = TYPE_SYNONYMS.get(type.toLowerCase()) ?? nearest(type, FIELD_TYPES);
    throw new AlgebraError(
      'bad_option',
      `The option ${option} gives ${excerpt(wrong[0])} the unknown type '${type}'.`,
      {
        hint: `${meant ? `Did you mean '${meant}'? ` : ''}The types are ${FIELD_TYPES.join(', ')}.`,
      },
    );
  },
];

export const INDEX_OPTIONS: Record<keyof IndexOptions, Check> = {
  ...OPEN_OPTIONS,
  fields: TYPES,
  embedder: OBJECT,
  batchSize: COUNT,
  tokenizer: oneOf(...TOKENIZERS),
  contract: TEXT,
  force: BOOLEAN,
};

export const INPUT_OPTIONS: Record<keyof InputOptions, Check> = {
  ...{ time: TEXT, group: TEXT, position: TEXT, table: TEXT, encoding: TEXT },
  ...{
    quotes: BOOLEAN,
    skipBadRows: BOOLEAN,
    prune: BOOLEAN,
    replace: BOOLEAN,
    includeIgnored: BOOLEAN,
    followSymlinks: BOOLEAN,
    refit: BOOLEAN,
    onProgress: FUNCTION,
    signal: RUN_OPTIONS.signal,
  },
  id: FIELD_OR_FALSE,
  vector: FIELD_OR_FALSE,
  text: ['a field or a list of fields', isTexts],
  glob: ['a glob or a list of globs', isTexts],
  header: ['a line number or false', (value) => value === false || COUNT[1](value)],
  columns: ['a list of names', (value) => Array.isArray(value) && isTexts(value)],
  types: TYPES,
  format: oneOf(...FORMATS),
  delimiter: ['one character', (value) => typeof value === 'string' && value.length === 1],
  decimal: oneOf('point', 'comma'),
  dateOrder: oneOf('dmy', 'mdy'),
  duplicates: oneOf('first', 'last'),
  chunkSize: atLeast(20),
};

/** The options as `openIndex` takes them. */
export type GivenIndexOptions = IndexOptions<Fields, EmbedSource>;
