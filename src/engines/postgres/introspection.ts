import { type RawBuilder, sql } from 'kysely';
import type { Field } from '../../../compiler/sql/fragments.js';
import type { ColumnType } from '../../../dsl/contract/declarations.js';
import type { Address } from '../address.js';
import { type IntrospectedColumn, type Introspection, introspectionOn, quoteName } from '../introspection.js';
import { PostgresCatalog } from './catalog.js';
import { translatePostgres } from './driver.js';
import { type PostgresColumn, type PostgresTable, readListing } from './listing.js';
import { connectPostgres } from './pool.js';
import { assertServerVersion } from './state.js';
import { ownTransaction } from './transaction.js';
import { parseConnectionOptions } from './url.js';

const ELEMENT_TYPES: readonly (readonly [RegExp, ColumnType])[] = [
  [/^(?:text|character varying|uuid)\b/, 'text'],
  [/^(?:smallint|integer|bigint)\b/, 'integer'],
  [/^(?:real|double precision|numeric)\b/, 'number'],
  [/^boolean\b/, 'boolean'],
];

/** pgvector's sparse and binary vectors, and arrays of vectors. A few bits are more likely to be flags. */
const UNSUPPORTED_VECTOR = /(?:^|\.)sparsevec\b|^bit\((?:[89]|\d\d+)\)|(?:^|\.)(?:vector|halfvec)(?:\(\d+\))?\[\]/;

/** The tables that this role may not read, and the materialized views that have not been filled. */
const UNREADABLE = sql`select n.nspname::text, c.relname::text from pg_class c join pg_namespace n on n.oid = c.relnamespace
  where c.relkind in ('r', 'p', 'v', 'm', 'f')
    and not (has_schema_privilege(n.oid, 'usage') and has_table_privilege(c.oid, 'select') and c.relispopulated)`;

function describe({ name, type, storage, nesting }: PostgresColumn, table: PostgresTable): IntrospectedColumn {
  return {
    name,
    declared: type,
    storage,
    nesting: nesting ? (nesting.kind === 'json' ? 'json' : 'list') : undefined,
    element: nesting?.kind === 'array' ? ELEMENT_TYPES.find(([pattern]) => pattern.test(type))?.[1] : undefined,
    dimensions: Number(/vec\w*\((\d+)\)/.exec(type)?.[1]) || undefined,
    isUnsupportedVector: UNSUPPORTED_VECTOR.test(type),
    metrics: table.vectorIndexes.filter(({ column }) => column === name).map(({ metric }) => metric),
  };
}

export async function introspectPostgres(address: Address): Promise<Introspection> {
  const db = await connectPostgres(address);
  const execute = async (query: RawBuilder<unknown>): Promise<unknown[][]> => {
    const { rows } = await query.execute(db).catch((error) => Promise.reject(translatePostgres(error, address)));
    return rows.map((row) => Object.values(row as object));
  };
  const [listing, unreadable] = await db
    .transaction()
    .execute(async (trx) => {
      await assertServerVersion(trx);
      const found = await readListing((await ownTransaction(trx, undefined)).execute);
      return [
        found,
        (await UNREADABLE.execute(trx)).rows.map((row) => Object.values(row as object).join('.')),
      ] as const;
    })
    .catch((error) => db.destroy().then(() => Promise.reject(translatePostgres(error, address))));
  // A URL that names a schema excludes the tables of the others, whose names are qualified.
  const hasSearchPath = parseConnectionOptions(address).searchPath !== undefined;
  const { dialect } = new PostgresCatalog(listing);
  const tableNamed = (name: string): PostgresTable => listing.tables.find((table) => table.name === name)!;
  const field = (table: string, column: string): Field =>
    Object.assign(sql.id(column), { storage: tableNamed(table).columns.find(({ name }) => name === column)?.storage });

  return introspectionOn({
    engine: 'postgres',
    tables: listing.tables
      .filter(({ name, path }) => !hasSearchPath || name === path.at(-1))
      .filter(({ path }) => !unreadable.includes(path.join('.')))
      .map((table) => ({
        name: table.name,
        kind: table.isView ? 'view' : 'table',
        hasHiddenRowid: false,
        unique: table.unique,
        references: table.references,
        indexes: [
          ...table.columns.filter(({ type }) => type === 'tsvector').map((column) => column.name),
          listing.configuration.replace('pg_catalog.', ''),
        ],
        columns: table.columns.filter(({ type }) => type !== 'tsvector').map((column) => describe(column, table)),
      })),
    execute,
    pathOf: (table) => tableNamed(table).path,
    output: (table, column) => dialect.output(field(table, column)),
    idOutput: (table, column) =>
      field(table, column).storage === 'integer'
        ? dialect.output(field(table, column))
        : { select: sql`${sql.id(column)}::text`, decode: (value) => value },
    among: (table, column, values) => sql`${dialect.among(field(table, column), values as string[])}`,
    // A cast needs no function of pgvector, whose schema may be off the search path.
    dimensionsSql: (column) => `cardinality(${quoteName(column)}::real[])`,
    close: () => db.destroy(),
  });
}
