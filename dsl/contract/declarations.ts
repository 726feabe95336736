/** The contract as it is written in code. It says what each symbol means in the app's own tables. */

export const COLUMN_TYPES = ['text', 'integer', 'number', 'boolean', 'time', 'json', 'list'] as const;
export type ColumnType = (typeof COLUMN_TYPES)[number];

/** The type of each column. A key may also be a path, as in `meta.seats`, or a list's elements, as in `tags[]`. */
export type ColumnTypes = Readonly<Record<string, ColumnType>>;

export const METRICS = ['cosine', 'dot', 'l2'] as const;
export type Metric = (typeof METRICS)[number];

export const RANKINGS = ['bm25', 'ts_rank'] as const;
export type Ranking = (typeof RANKINGS)[number];

/** Keeps the rows whose columns equal these values. */
export type Selector = Readonly<Record<string, string | number | boolean>>;

interface Declaration {
  /** The table or view. */
  readonly relation: string;
  /** Its id column. */
  readonly key: string;
  /** What `orient` shows in place of `relation(columns)`. */
  readonly domain?: string;
  /** A comment. It is never executed, so it may not state a filter or a formula that the other fields do not apply. */
  readonly expression?: string;
}

/** The records: the columns that programs and `select` may see, and the roles that some of them play. */
export interface RelationDeclaration extends Declaration {
  readonly kind: 'relation';
  readonly columns?: string | readonly string[];
  readonly types?: ColumnTypes;
  readonly selector?: Selector;
  readonly text?: string;
  readonly time?: string;
  readonly group?: string;
  readonly position?: string;
  /** The FTS5 table that indexes these records. On PostgreSQL: a tsvector column, or a text search configuration. */
  readonly fts?: string;
  /** The column of the FTS5 table that holds the record's key, if it is not named as the key is. */
  readonly ftsKey?: string;
  /** On PostgreSQL, the configuration that filled the tsvector column, where that is not a generated one. */
  readonly language?: string;
  /** How `kw` scores a row. The default is `bm25`. Only PostgreSQL has `ts_rank`. */
  readonly ranking?: 'bm25' | 'ts_rank';
}

interface VectorDeclaration extends Declaration {
  readonly columns: string | readonly [string];
  readonly dtype?: 'float32';
  readonly dimensions?: number;
  /** Names the embedding space. By default each matrix has its own, named after it. */
  readonly space?: string;
  readonly selector?: Selector;
}

export interface MatrixDeclaration extends VectorDeclaration {
  readonly kind: 'matrix';
  /** The relation that holds the records. A vector whose id it lacks is then treated as deleted. */
  readonly records?: string;
  /** How a row is compared with a query. The default is `cosine`. */
  readonly metric?: Metric;
}

/** The vector in the row whose key is `value`. */
export interface QueryDeclaration extends VectorDeclaration {
  readonly kind: 'query';
  readonly value: string | number;
}

export interface MaskDeclaration extends Declaration {
  readonly kind: 'mask';
  readonly columns?: string | readonly string[];
  readonly selector?: Selector;
}

export interface WeightDeclaration extends Declaration {
  readonly kind: 'weight';
  readonly columns: string | readonly [string];
  readonly selector?: Selector;
  /** `'max'` divides each weight by the greatest, where that is positive. */
  readonly normalize?: 'max' | 'none';
}

/** Rows of another table that belong to a record: its parent, its children, its tags, or its edges in a graph. */
export interface LinkDeclaration extends Declaration {
  readonly kind: 'link';
  /** The column of the records that `key` must equal. The default is their id. */
  readonly from?: string;
  /** A table that pairs the records, by its column `from`, with the linked rows, by its column `to`. */
  readonly through?: { readonly relation: string; readonly from: string; readonly to: string };
  /** A column of the linked table that holds the id of a record. `follow` and `expand` go there. */
  readonly to?: string;
  /** If true, each row also leads from the record in `to` to the one in `key`. */
  readonly undirected?: boolean;
  readonly columns?: string | readonly string[];
  readonly types?: ColumnTypes;
  readonly selector?: Selector;
}

export type OperandDeclaration =
  RelationDeclaration | MatrixDeclaration | QueryDeclaration | MaskDeclaration | WeightDeclaration | LinkDeclaration;

/** The identity of the model that made the stored vectors. It holds no endpoint and no key. */
export type EmbedderDeclaration =
  /** The default. It matches words, not meaning. A declaration with no `version` means version 1. */
  | { readonly kind: 'words'; readonly version?: number; readonly dimensions?: number }
  /** Keywords only: no vectors are stored, and there is no matrix `E`. */
  | { readonly kind: 'none'; readonly dimensions?: never }
  /** The paper's signed hash. */
  | { readonly kind: 'hash'; readonly dimensions?: number }
  /** Latent semantic analysis. `algebra index` fits the model, and stores it in the database. */
  | { readonly kind: 'lsa'; readonly dimensions?: number }
  | {
      readonly kind: 'openai' | 'transformers' | 'custom';
      readonly model: string;
      readonly dimensions?: number;
      /** For `transformers`: how the tokens' vectors become one. `auto` follows the model. The default is `mean`. */
      readonly pooling?: 'auto' | 'mean' | 'cls' | 'last_token';
      readonly queryPrefix?: string;
      readonly documentPrefix?: string;
    };

/**
 * Operands by name, with or without the `operands` wrapper.
 *
 * @example
 * const contract = {
 *   E: { kind: 'matrix', relation: 'embeddings', key: 'id', columns: 'vector' },
 * } as const satisfies Contract;
 */
export type Contract =
  | {
      readonly operands: Readonly<Record<string, OperandDeclaration>>;
      readonly embedder?: EmbedderDeclaration;
      readonly seenColumns?: readonly string[];
    }
  | Readonly<Record<string, OperandDeclaration | EmbedderDeclaration>>;

/** A contract that was parsed from JSON or declared without `as const`, so that its literal types are just `string`. */
export type LooseContract = Readonly<Record<string, object>>;

/** The operand declarations of a contract, whichever way it is wrapped. */
export function declarationsOf(contract: object): Record<string, unknown> {
  const {
    embedder: _embedder,
    $schema: _schema,
    seenColumns: _seenColumns,
    ...rest
  }: Record<string, unknown> = { ...contract };
  const { operands } = rest;
  const wrapped =
    typeof operands === 'object' && operands !== null && typeof Reflect.get(operands, 'kind') !== 'string';
  return wrapped ? { ...operands } : rest;
}

export const ROLES = ['text', 'time', 'group', 'position'] as const;
export type Role = (typeof ROLES)[number];

/** The columns of a relation that programs may see: its key, `columns`, and those with a role. */
export function visibleColumns(relation: RelationDeclaration): string[] {
  const named = [relation.key ?? [], relation.columns ?? [], ROLES.map((role) => relation[role] ?? [])];
  return [...new Set(named.flat(2))];
}

/** The columns of a link that programs may see: `columns`, its key, and `to`. */
export function linkColumns(link: Pick<LinkDeclaration, 'key' | 'columns' | 'to'>): string[] {
  return [...new Set([link.columns ?? [], link.key, link.to ?? []].flat())];
}

interface Listed {
  readonly name: string;
  readonly key: string;
  readonly columns: readonly string[];
}

/**
 * A column's name in programs. It is qualified as `relation.name` if an earlier relation has a column of that name,
 * unless the column is the key of both.
 */
export function columnLabel(relations: readonly Listed[], relation: Listed, column: string): string {
  const first = relations.find(({ key, columns }) => key === column || columns.includes(column)) ?? relation;
  const isTheId = first.key === column && relation.key === column;
  return first.name === relation.name || isTheId ? column : `${relation.name}.${column}`;
}
