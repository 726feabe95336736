/** Looks up the contract's operands among the tables in memory. An instance serves one version of the data. */

import { isLink, type Schema, type Table } from '../../../compiler/catalog/schema.js';
import { type Catalog, Inert, type TableInfo } from '../../../compiler/catalog/table-info.js';
import { suggest } from '../../../dsl/errors/errors.js';
import { primaryTable } from '../engine.js';
import type { MemoryTable } from './table.js';
import { View } from './view.js';

/** The tables whose rows an operand reads. For a link, they are in order from the records to the linked table. */
export const hopsOf = (table: Table): Table[] =>
  isLink(table) ? [table.origin ?? [], table.junction ?? [], table].flat() : [table];

export class MemoryCatalog implements Catalog {
  private readonly infos = new WeakMap<Table, TableInfo>();
  private readonly views = new WeakMap<Table, View>();
  private first: TableInfo | undefined;

  constructor(
    private readonly tables: ReadonlyMap<string, MemoryTable>,
    private readonly schema: Schema,
  ) {}

  table(table: Table): TableInfo {
    if (!this.infos.has(table)) this.infos.set(table, this.inspect(table));
    return this.infos.get(table)!;
  }

  primary(): TableInfo {
    this.first ??= primaryTable(this.schema, (table) => this.table(table));
    return this.first;
  }

  view(table: Table): View {
    if (!this.views.has(table)) this.views.set(table, this.newView(table));
    return this.views.get(table)!;
  }

  stored({ name, relation }: Table): MemoryTable {
    const stored = this.tables.get(relation);
    if (stored) return stored;
    throw new Inert(name, `no table ${relation}`, suggest(relation, [...this.tables.keys()], 'tables'));
  }

  /** Only the first table holds the ids of records. One outside the contract, such as the `lsa` model, holds none. */
  private newView(table: Table): View {
    const holdsRecords = this.schema.tableNames.includes(table.relation);
    const hops = hopsOf(table).map((hop, i) => {
      const own = this.table(hop);
      return View.of(hop, this.stored(hop), (i === 0 && holdsRecords ? this.primary() : own).keyType);
    });
    return isLink(table) ? View.ofLink(table, hops as [View]) : hops[0]!;
  }

  private inspect(table: Table): TableInfo {
    const { columns, rows, primaryKey } = this.stored(table);
    for (const name of [table.key, ...table.columns, ...table.selector.map(([column]) => column)]) {
      if (!columns.has(name))
        throw new Inert(
          table.name,
          `no column ${name} in ${table.relation}`,
          suggest(name, [...columns.keys()], 'columns'),
        );
    }
    const { position, storage } = columns.get(table.key)!;
    const holdsText = storage
      ? storage === 'text'
      : [...rows.values()].some(({ cells }) => typeof cells[position] === 'string');
    return {
      keyType: holdsText ? 'text' : 'integer',
      keyStorage: storage,
      mixedKeys: false,
      unique: table.key === primaryKey,
      storageOf: (column) => columns.get(column)?.storage,
    };
  }
}
