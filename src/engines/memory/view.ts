/** The rows of an operand: those of its table that pass its selector, each under an id of the corpus's type. */

import type { ColumnPath, LinkOperand, Table } from '../../../compiler/catalog/schema.js';
import { getSelectorPeriod } from '../../../compiler/catalog/selectors.js';
import type { KeyType } from '../../../compiler/catalog/table-info.js';
import type { Id } from '../../../compiler/values/rows.js';
import { type Cell, columnComparison, idOf, timeOf } from './cells.js';
import { follow, parseCell, plainOf, valueAt } from './json.js';
import type { MemoryTable, StoredColumn, StoredRow } from './table.js';

export class View {
  /** The rows of each id. It is undefined if the view is the whole table under its own ids, and so needs no copy. */
  private readonly groups: Map<Id, StoredRow[]> | undefined;

  constructor(
    readonly table: Table,
    readonly stored: MemoryTable,
    readonly idType: KeyType,
    private readonly derived?: readonly StoredRow[],
  ) {
    this.groups = derived && new Map();
    for (const row of derived ?? []) if (!this.groups!.get(row.id)?.push(row)) this.groups!.set(row.id, [row]);
  }

  /** The view of any operand but a link. */
  static of(table: Table, stored: MemoryTable, idType: KeyType): View {
    const whole = new View(table, stored, idType);
    const isOwnKey = table.key === stored.primaryKey && whole.column(table.key).storage === idType;
    if (isOwnKey && table.selector.length === 0) return whole;
    const keyOf = whole.cell(table.key);
    const tests = table.selector.map((entry) => {
      const [name, value] = entry;
      const { storage } = whole.column(name);
      const [read, isEqual] = [whole.cell(name), columnComparison(storage, '==', [value])];
      const period = getSelectorPeriod(table, entry, storage);
      const isInPeriod = (time: number | null): boolean => time !== null && time >= period!.start && time < period!.end;
      return (row: StoredRow) => isEqual(read(row)) || (period !== undefined && isInPeriod(timeOf(read(row))));
    });
    const rows = [...whole.rows].filter((row) => keyOf(row) !== null && tests.every((test) => test(row)));
    return new View(
      table,
      stored,
      idType,
      rows.map((row) => ({ id: idOf(keyOf(row), idType), cells: row.cells })),
    );
  }

  /**
   * Each record's linked rows, under the record's id.
   *
   * @param hops The tables on the way from the records. Each one's first column holds an id of the next.
   */
  static ofLink(link: LinkOperand, [first, ...rest]: readonly [View, ...View[]]): View {
    let [from, rows] = [first, [...first.rows]];
    for (const to of rest) {
      const pointerOf = from.cell(from.table.columns[0]!);
      rows = rows.flatMap((row) => to.referredBy(pointerOf(row)).map(({ cells }) => ({ id: row.id, cells })));
      from = to;
    }
    const reversed = link.undirected ? rows.flatMap((row) => from.reversed(row, link)) : [];
    return new View(link, from.stored, first.idType, [...rows, ...reversed]);
  }

  /** True if the rows are the table's own, so that its log names them by their ids. */
  get isWhole(): boolean {
    return !this.derived;
  }

  get rows(): Iterable<StoredRow> {
    return this.derived ?? this.stored.rows.values();
  }

  get size(): number {
    return this.derived?.length ?? this.stored.rows.size;
  }

  withId(id: Id): readonly StoredRow[] {
    if (this.groups) return this.groups.get(id) ?? [];
    const row = this.stored.rows.get(id);
    return row ? [row] : [];
  }

  /** The rows whose id is the value of another table's column. */
  referredBy(pointer: Cell): readonly StoredRow[] {
    return pointer === null ? [] : this.withId(idOf(pointer, this.idType));
  }

  column(name: string): StoredColumn {
    return this.stored.columns.get(name)!;
  }

  cell(name: string): (row: StoredRow) => Cell {
    const { position } = this.column(name);
    return (row) => row.cells[position] ?? null;
  }

  /** A field's value for a test. At a path, it may be any JSON value. */
  value({ column, path }: ColumnPath): (row: StoredRow) => unknown {
    const { position } = this.column(column);
    return path ? (row) => valueAt(row, position, path) : this.cell(column);
  }

  /** A field as one plain value. At a path, that is the string or the number there, and NULL for anything else. */
  plain(field: ColumnPath): (row: StoredRow) => Cell {
    const read = this.value(field);
    return field.path ? (row) => plainOf(read(row)) : this.cell(field.column);
  }

  /** A field's value for a result. JSON is parsed anew, so the app may change what it gets. */
  output({ column, path }: ColumnPath): (row: StoredRow) => unknown {
    const read = this.cell(column);
    return path ? (row) => follow(parseCell(read(row)), path) : read;
  }

  /** An edge with its ends swapped. There is none for an edge from a record to itself. */
  private reversed(edge: StoredRow, { key, to }: LinkOperand): StoredRow[] {
    const [start, end] = [this.cell(key)(edge), this.cell(to!)(edge)];
    if (end === null || idOf(end, this.idType) === edge.id) return [];
    const cells = edge.cells.with(this.column(key).position, end).with(this.column(to!).position, start);
    return [{ id: idOf(end, this.idType), cells }];
  }
}
