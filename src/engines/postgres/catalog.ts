/** What a listing of PostgreSQL's catalog says about the tables of a contract. */

import { fieldOf, type MatrixOperand, type RelationOperand, type Table } from '../../../compiler/catalog/schema.js';
import { getFixedColumns } from '../../../compiler/catalog/selectors.js';
import { baseTableOf } from '../../../compiler/catalog/simple-view.js';
import { Inert } from '../../../compiler/catalog/table-info.js';
import type { Dialect, SqlTable } from '../../../compiler/sql/dialect.js';
import { inspectRemote } from '../remote-catalog.js';
import { postgresDialect } from './dialect.js';
import type { Listing, PostgresTable } from './listing.js';
import type { IndexKey } from './numbers.js';
import { OwnTypes } from './own-types.js';
import type { TextSearch } from './text-search.js';

export class PostgresCatalog {
  readonly dialect: Dialect;
  private readonly inspected = new WeakMap<Table, SqlTable>();

  /** @param namespace The schema in which the listing looked up bare names, if it did not use the search path. */
  constructor(
    readonly listing: Listing,
    private readonly namespace?: string,
  ) {
    this.dialect = postgresDialect((table) => this.search(table), new OwnTypes(listing.tables), listing.version, {
      schema: listing.pgvector?.schema,
      indexOn: (matrix, dimensions) => this.indexOn(matrix, dimensions),
      dimensionsOf: (matrix) => this.dimensionsOf(matrix),
    });
  }

  table(table: Table): SqlTable {
    const known = this.inspected.get(table);
    if (known) return known;
    const found = this.find(table);
    const fixed = [table.key, ...getFixedColumns(table)];
    const isIndexed = found?.unique.some((columns) => columns.every((name) => fixed.includes(name))) ?? false;
    // The error for a missing table says in which schema it was looked for.
    const isBare = this.namespace !== undefined && !table.relation.includes('.');
    const named = isBare && !found ? { ...table, relation: `${this.namespace}.${table.relation}` } : table;
    const info = {
      ...inspectRemote(named, found, this.listing.names, isIndexed),
      unique: isIndexed && !found?.mayRepeat,
      baseTable: found?.definition ? baseTableOf(found.definition, table.key) : undefined,
      nearbyKeys: () => found?.nearbyKeys ?? [],
    };
    this.inspected.set(table, info);
    return info;
  }

  /** `fts` names a tsvector column of the records, or a text search configuration to apply to their text. */
  search(table: RelationOperand): TextSearch {
    this.table(table);
    const { configurations } = this.listing;
    const { fts = '', language, roles } = table;
    const column = this.find(table)?.columns.find(({ name, type }) => name === fts && type === 'tsvector');
    if (!column && !(configurations.includes(fts) && roles.text)) {
      const hint = 'On PostgreSQL, "fts" names a tsvector column, or a text search configuration such as "english".';
      throw new Inert('kw', `no tsvector column ${fts} in ${table.relation}`, hint);
    }
    if (!column && (language ?? fts) !== fts)
      throw new Inert('kw', `"language" has no effect where "fts" is a configuration`, 'Remove one of the two.');
    if (!column) return { column: fieldOf(table, roles.text!)!, isVector: false, configuration: fts };
    if (language !== undefined && !configurations.includes(language)) {
      throw new Inert('kw', `no text search configuration ${language}`, 'Name one from pg_ts_config.');
    }
    const unlisted = findUnlistedInput(column.generated ?? '', table, this.find(table)!);
    if (unlisted !== undefined) {
      const hint = `Add ${unlisted} to "columns" of ${table.name}, or set "fts" to a text search configuration such as "english".`;
      throw new Inert('kw', `${fts} is generated from a column that the contract does not list`, hint);
    }
    const generated = /'([\w.]+)'::regconfig/.exec(column.generated ?? '')?.[1];
    return {
      column: { column: fts },
      isVector: true,
      configuration: language ?? generated ?? this.listing.configuration,
    };
  }

  private indexOn(matrix: MatrixOperand, dimensions: number): IndexKey | undefined {
    return this.find(matrix)?.vectorIndexes.find(
      (index) => index.column === matrix.column && index.metric === matrix.metric && index.dimensions === dimensions,
    );
  }

  dimensionsOf(matrix: MatrixOperand): number | undefined {
    const column = this.find(matrix)?.columns.find(({ name }) => name === matrix.column);
    const [, dimensions] = /(?:^|\.)(?:vector|halfvec)\((\d+)\)$/.exec(column?.type ?? '') ?? [];
    return dimensions === undefined ? undefined : Number(dimensions);
  }

  find({ relation }: Table): PostgresTable | undefined {
    return this.listing.tables.find(({ name, path }) => name === relation || path.join('.') === relation);
  }
}

/** A string literal, a type cast, or in group 1 or 2 an identifier that is not a function's name. */
const EXPRESSION_TOKEN = /'(?:[^']|'')*'|::(?:"[^"]*"|[a-z_ .]+)|"((?:[^"]|"")*)"|([\w$]+)(?![\w$(])|\w+/g;

/** A column that a generated column's `expression` reads, and that `operand` does not list. */
function findUnlistedInput(expression: string, operand: RelationOperand, table: PostgresTable): string | undefined {
  const names = Array.from(
    expression.matchAll(EXPRESSION_TOKEN),
    ([, quoted, bare]) => quoted?.replaceAll('""', '"') ?? bare,
  );
  return table.columns
    .map(({ name }) => name)
    .find((name) => names.includes(name) && name !== operand.key && !operand.columns.includes(name));
}
