/** Reads a table's columns, indexes and foreign keys from SQLite's pragmas and schema table. */
import { sql } from 'kysely';
import type { Storage } from '../../../compiler/catalog/table-info.js';

export type Read = <Row>(query: ReturnType<typeof sql<Row>>) => Row[];

export interface Relation {
  readonly schema: string;
  readonly name: string;
  readonly type: 'table' | 'view' | 'virtual' | 'shadow';
  /** 1 for a table without rowids. */
  readonly wr: number;
}

export interface ColumnInfo {
  readonly name: string;
  readonly type: string;
  readonly pk: number;
  readonly notnull: number;
  readonly hidden: number;
}

export function storageOf(declared: string): Storage | undefined {
  return (
    affinityOf(declared) ??
    (/^bool/i.test(declared) ? 'boolean' : /real|floa|doub/i.test(declared) ? 'number' : undefined)
  );
}

export function affinityOf(declared: string): 'text' | 'integer' | undefined {
  return /int/i.test(declared) ? 'integer' : /char|clob|text/i.test(declared) ? 'text' : undefined;
}

/** True if the primary key has an index of its own. One that has none is an alias of the rowid. */
export function hasKeyIndex({ schema, name }: Relation, read: Read): boolean {
  return read(sql`select 1 from pragma_index_list(${name}, ${schema}) where origin = 'pk'`).length > 0;
}

/** True if some index lists every row. */
export function hasFullIndex({ schema, name }: Relation, read: Read): boolean {
  return read(sql`select 1 from pragma_index_list(${name}, ${schema}) where not partial`).length > 0;
}

export function columnsOf({ schema, name }: Relation, read: Read): ColumnInfo[] {
  return read(sql<ColumnInfo>`select name, type, pk, "notnull", hidden from pragma_table_xinfo(${name}, ${schema})`);
}

export function definitionOf({ schema, name }: Relation, read: Read): string {
  return (
    read(sql<{ sql: string }>`select sql from ${sql.id(schema, 'sqlite_schema')} where name = ${name}`)[0]?.sql ?? ''
  );
}

/**
 * The column names of each unique index that is not partial. An indexed expression has the name null. With
 * `onlyBinary`, an index counts only if all its columns have binary collation.
 */
export function uniqueIndexes({ schema, name }: Relation, read: Read, onlyBinary = false): (string | null)[][] {
  return read(sql<{ names: string }>`
    select json_group_array(c.name) as names
    from pragma_index_list(${name}, ${schema}) i, pragma_index_xinfo(i.name, ${schema}) c
    where i."unique" and not i.partial and c.key group by i.name
    having min(c.coll = 'binary' collate nocase) >= ${Number(onlyBinary)}`).map(({ names }) => JSON.parse(names));
}

/** The single-column foreign keys. `to` is null where one refers to the other table's primary key implicitly. */
export function foreignKeys(
  { schema, name }: Relation,
  read: Read,
): { from: string; table: string; to: string | null }[] {
  return read(sql<{ from: string; table: string; to: string | null }>`
    select "from", "table", "to" from pragma_foreign_key_list(${name}, ${schema}) group by id having count(*) = 1`);
}
