/** Looks up the contract's tables in a SQLite database, and describes each or finds it inert. */
import { sql } from 'kysely';
import type { Table } from '../../../compiler/catalog/schema.js';
import { getFixedColumns } from '../../../compiler/catalog/selectors.js';
import { baseTableOf } from '../../../compiler/catalog/simple-view.js';
import { type ForeignKey, Inert, type OwnedForeignKey } from '../../../compiler/catalog/table-info.js';
import type { SqlTable } from '../../../compiler/sql/dialect.js';
import { suggest } from '../../../dsl/errors/errors.js';
import type { Extras, SqliteDriver } from './driver.js';
import { sameName } from './names.js';
import {
  affinityOf,
  columnsOf,
  definitionOf,
  foreignKeys,
  hasFullIndex,
  hasKeyIndex,
  type Read,
  type Relation,
  storageOf,
  uniqueIndexes,
} from './pragmas.js';
import { holdsFloat32, readVec0Columns, readVirtualTable, vec0Rows } from './virtual-tables.js';
import { mayHaveBlobLiteral, stableCallsOf } from './volatility.js';

export interface SqliteTable extends SqlTable {
  /** True if it has a rowid, and no column of its own hides that behind the name `_rowid_`. */
  readonly hasRowid: boolean;
  /** True for a plain table that SQLite can count only by reading all its pages, since no index lists its rows. */
  readonly isSlowToCount: boolean;
  /** The column by which a vec0 table looks up its rows. Undefined for any other table. */
  readonly vec0Key: string | undefined;
  /** True if the type of its ids is unknown, because the key has no declared type and the table has no rows. */
  readonly isUntyped: boolean;
}

const isRowid = (name: string): boolean => /^(?:rowid|_rowid_|oid)$/i.test(name);

export class Catalog {
  /** The built-in functions that the tables call whose rows may be cached. */
  readonly builtIns = new Set<string>();
  /** True if the type of some table's ids was inferred from its rows, because its key has no declared type. */
  hasInferredKeys = false;
  private readonly tables = new WeakMap<Table, SqliteTable>();
  private listed: Relation[] | undefined;
  private keys: OwnedForeignKey[] | undefined;

  constructor(private readonly connection: { readonly driver: SqliteDriver; readonly extras: Extras }) {}

  table(table: Table, read: Read): SqliteTable {
    const info = this.tables.get(table) ?? this.inspectOrInert(table, read);
    this.hasInferredKeys ||= info.keyStorage === undefined;
    // An empty volatile table is not cached. It may gain rows without a write, and they will show the type of its ids.
    if (!(info.volatile && info.isUntyped)) this.tables.set(table, info);
    return info;
  }

  /** The table or view that a contract's name stands for. If there is none, `operand` is inert. */
  find(written: string, operand: string, read: Read): Relation {
    const relations = this.relations(read);
    const found =
      relations.find(({ name }) => sameName(name, written)) ??
      relations.find(({ schema, name }) => sameName(`${schema}.${name}`, written));
    if (found) return found;
    const names = relations
      .filter(({ name, type }) => type !== 'shadow' && !name.startsWith('sqlite_'))
      .map(({ name }) => name);
    throw new Inert(operand, `no table ${written}`, suggest(written, names, 'tables'));
  }

  private relations(read: Read): Relation[] {
    // Sorted as SQLite resolves an unqualified name: temp, then main, then the attached databases.
    this.listed ??= read(
      sql<Relation>`select schema, name, type, wr from pragma_table_list order by schema <> 'temp', schema <> 'main'`,
    );
    return this.listed;
  }

  private allForeignKeys(read: Read): OwnedForeignKey[] {
    this.keys ??= this.relations(read)
      .filter(({ type }) => type === 'table')
      .flatMap((relation) => referencesOf(relation, read).map((key) => ({ ...key, owner: relation.name })));
    return this.keys;
  }

  /** A view over a dropped table, or one that calls a function which this connection lacks, cannot be compiled. */
  private inspectOrInert(table: Table, read: Read): SqliteTable {
    try {
      return this.inspect(table, read);
    } catch (error) {
      if (!(error instanceof Error && /^no such (?:table|column|function|module)/.test(error.message))) throw error;
      const { withoutSqliteVec } = this.connection.extras;
      if (withoutSqliteVec && /: (?:vec0$|vec_)/.test(error.message)) {
        const fix = 'Allow extensions on the connection. In a bundled app, pass the option extensionPath.';
        throw new Inert(table.name, `${table.relation} needs sqlite-vec, but ${withoutSqliteVec}`, fix);
      }
      const hint = "Repair the view. If it needs your app's functions or extensions, give open() your own connection.";
      throw new Inert(table.name, `${table.relation} cannot be read: ${error.message}`, hint);
    }
  }

  private stableCalls(relation: Relation, used: readonly string[], read: Read): string[] | undefined {
    const relations = this.relations(read);
    const isUnreadable =
      this.connection.driver.crashesOnInvalidText && relation.type !== 'virtual' && mayHaveBlobLiteral(relations, read);
    return isUnreadable ? undefined : stableCallsOf(relation, used, relations, read);
  }

  private inspect(table: Table, read: Read): SqliteTable {
    const relation = this.find(table.relation, table.name, read);
    const virtual = relation.type === 'virtual';
    const virtualTable = virtual ? readVirtualTable(definitionOf(relation, read)) : undefined;
    const vec0Columns = readVec0Columns(virtualTable);
    const columns = columnsOf(relation, read).map((column) => ({
      ...column,
      type: vec0Columns.find(({ name }) => sameName(name, column.name))?.type ?? column.type,
    }));
    const columnNamed = (wanted: string): (typeof columns)[number] | undefined =>
      columns.find(({ name }) => sameName(name, wanted));

    const selected = table.selector.map(([name]) => name);
    const used = [table.key, ...table.columns, ...selected];
    for (const wanted of used) {
      if (columnNamed(wanted) || (isRowid(wanted) && relation.type !== 'view' && !relation.wr)) continue;
      const names = columns.map(({ name }) => name);
      throw new Inert(table.name, `no column ${wanted} in ${relation.name}`, suggest(wanted, names, 'columns'));
    }
    for (const column of vec0Columns.filter((each) => each.dimensions !== undefined && !holdsFloat32(each))) {
      if (table.columns.some((name) => sameName(name, column.name)))
        throw new Inert(table.name, `${column.name} holds ${column.type} vectors`, 'Store the vectors as float32.');
    }

    const path = [relation.schema, relation.name];
    const key = columnNamed(table.key);
    const isVec0Key = virtualTable?.module === 'vec0' && (!key || key.pk > 0 || isRowid(key.name));
    // A scan of a vec0 table sorts all its keys before it gives the first.
    const [ids, id] = isVec0Key ? [vec0Rows(path), sql`coalesce(id, rowid)`] : [sql.id(...path), sql.id(table.key)];
    const [first] = read(
      sql<{ type: string }>`select typeof(${id}) as type from ${ids} where ${id} is not null limit 1`,
    );
    if (first?.type === 'blob')
      throw new Inert(table.name, `${table.key} holds BLOBs`, 'Use a text or integer column as the key.');

    const affinity = key ? affinityOf(key.type) : 'integer';
    const hasRowid = relation.type === 'table' && !relation.wr;
    const isRowidAlias = hasRowid && key?.pk === 1 && sameName(key.type, 'integer') && !hasKeyIndex(relation, read);
    const fixed = [table.key, ...getFixedColumns(table)];
    const covered = (names: (string | null)[]): boolean =>
      names.length > 0 && names.every((name) => name !== null && fixed.some((each) => sameName(each, name)));
    const primaryKey = columns.filter(({ pk }) => pk > 0).map(({ name }) => name);
    // Only a view, a virtual table or a generated column runs any code when it is read.
    const isComputed = relation.type !== 'table' || used.some((name) => columnNamed(name)?.hidden);
    const calls = isComputed ? this.stableCalls(relation, used, read) : [];
    for (const name of calls ?? []) this.builtIns.add(name);
    return {
      path: sameName(relation.name, table.relation) ? [relation.name] : path,
      hasRowid: hasRowid && !columnNamed('_rowid_'),
      isSlowToCount: hasRowid && !hasFullIndex(relation, read),
      vec0Key: virtualTable?.module === 'vec0' ? columns[0]?.name : undefined,
      isUntyped: affinity === undefined && !first,
      virtual,
      volatile: calls === undefined,
      takesOneList: virtual || relation.type === 'view',
      keyStorage: affinity,
      storageOf: (column) => storageOf(columnNamed(column)?.type ?? ''),
      // A column declared as STRING or UUID has numeric affinity, and yet holds text.
      keyType: affinity === 'text' || (affinity !== 'integer' && first?.type === 'text') ? 'text' : 'integer',
      mixedKeys: affinity === undefined && !virtual,
      nullableKey: key !== undefined && !key.notnull && !isRowidAlias,
      unique: !key || isVec0Key || (!virtual && [primaryKey, ...uniqueIndexes(relation, read)].some(covered)),
      indexed: !key || isVec0Key || isRowidAlias || uniqueIndexes(relation, read, true).some(covered),
      references: referencesOf(relation, read),
      baseTable: relation.type === 'view' ? baseTableOf(definitionOf(relation, read), table.key) : undefined,
      nearbyKeys: virtual ? undefined : () => this.allForeignKeys(read),
    };
  }
}

function referencesOf(relation: Relation, read: Read): ForeignKey[] {
  const primaryKeyOf = (name: string): string =>
    columnsOf({ ...relation, name }, read).find(({ pk }) => pk > 0)?.name ?? 'rowid';
  return foreignKeys(relation, read).map(({ from, table, to }) => ({ from, table, to: to ?? primaryKeyOf(table) }));
}
