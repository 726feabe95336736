import { isLink, type NamedColumn, type Schema, type Table } from '../catalog/schema.js';
import { allOf, type BoundExpr, withIds } from '../source/bound-expr.js';
import type { DataSource } from '../source/data-source.js';
import { each, type Task } from '../source/task.js';
import { compareCells } from '../values/cells.js';
import { stringifyJson, tryParseJson } from '../values/json.js';
import type { Id } from '../values/rows.js';
import { isSingle, visibleRows } from './linked-rows.js';
import { getRecheckMask } from './scope-recheck.js';
import type { TimeSlicer } from './time-slicer.js';
import { requireDistinct, verifyUnique } from './verify.js';

const keyOf = ({ table, column, path }: NamedColumn): string => JSON.stringify([table.name, column, path]);

/** Parses a cell of JSON text, or each cell of a link. Text that is not JSON is returned as it is stored. */
function parseStoredJson(cell: unknown): unknown {
  if (Array.isArray(cell)) return cell.map(parseStoredJson);
  const value = typeof cell === 'string' ? tryParseJson(cell) : undefined;
  return value === undefined ? cell : value;
}

/**
 * Reads the fields of records, and memoises them for one run. `select` therefore returns the same values that a
 * reranker saw.
 */
export class Records {
  /** The values that have been read so far, by scope, field and id. */
  private readonly known = new Map<BoundExpr | undefined, Map<string, Map<Id, unknown>>>();

  /** @param parse Whether `read` gives a whole JSON or list column as its value, and not as JSON text. */
  constructor(
    readonly source: DataSource,
    readonly schema: Schema,
    private readonly slicer: TimeSlicer,
    private readonly parse = true,
  ) {}

  /** For each id, an object of the fields with these labels, as `select` gives them. A missing record gives nulls. */
  *read(labels: readonly string[], ids: readonly Id[], scope: BoundExpr | undefined): Task<Record<string, unknown>[]> {
    const fields = labels.map((label) => this.selected(label));
    const values = yield* this.values(fields, ids, scope);
    // SQLite's JSONB is of no use to a caller as bytes, so it is read again as a value.
    for (const [i, field] of fields.entries()) {
      const isJson = field.type === 'json' || field.type === 'list';
      if (!isJson || !values[i]!.some((value) => value instanceof Uint8Array)) continue;
      fields[i] = { ...field, path: [] };
      values[i] = (yield* this.values([fields[i]], ids, scope))[0]!;
    }
    const converters = fields.map((field) => this.getConverter(field));
    const shown = (value: unknown, i: number): unknown => (value === null ? null : converters[i]!(value));
    return ids.map((_, row) => Object.fromEntries(labels.map((label, i) => [label, shown(values[i]![row], i)])));
  }

  /** For each field, its value in each of these records. A link that is not single gives a list. */
  *values(fields: readonly NamedColumn[], ids: readonly Id[], scope: BoundExpr | undefined): Task<unknown[][]> {
    const { source, slicer } = this;
    // A server's reads do not block, so they are left whole.
    if (!source.kernel || ids.length <= slicer.getBatchSize(0)) return yield* this.readBatch(fields, ids, scope);
    const batches = yield* slicer.flatMapBatches(ids, (batch) =>
      each([batch], () => this.readBatch(fields, batch, scope)),
    );
    return fields.map((_, i) => batches.flatMap((columns) => columns[i]));
  }

  private *readBatch(
    fields: readonly NamedColumn[],
    ids: readonly Id[],
    scope: BoundExpr | undefined,
  ): Task<unknown[][]> {
    const known = fields.map((field) => this.valuesOf(field, scope));
    for (const table of new Set(fields.map((field) => field.table))) {
      const isOwn = (_: unknown, i: number): boolean => fields[i]!.table === table;
      const stores = known.filter(isOwn);
      const missing = ids.filter((id) => stores.some((store) => !store.has(id)));
      if (missing.length === 0) continue;
      const read = yield* this.fetch(table, fields.filter(isOwn), missing, scope);
      for (const [i, store] of stores.entries()) for (const id of missing) store.set(id, read(id, i));
    }
    return known.map((store) => ids.map((id) => store.get(id)));
  }

  /** The field that `read` reads for a label. A whole column of JSON text is read as it is stored, and parsed here. */
  selected(label: string): NamedColumn {
    const field = this.schema.field(label)!;
    if (field.path?.length) return field;
    const nesting = this.source.table(field.table).nestingOf?.(field.column);
    const readsValue = this.parse ? nesting !== undefined : field.path && nesting?.kind === 'array';
    return { ...field, path: readsValue ? [] : undefined };
  }

  /** Converts a value that was read for `field` to the form that the option `parse` asks for. */
  private getConverter({ path, type }: NamedColumn): (value: unknown) => unknown {
    if (path?.length === 0 && !this.parse) return stringifyJson;
    return !path && this.parse && (type === 'json' || type === 'list') ? parseStoredJson : (value) => value;
  }

  private valuesOf(field: NamedColumn, scope: BoundExpr | undefined): Map<Id, unknown> {
    const byField = this.known.get(scope) ?? new Map<string, Map<Id, unknown>>();
    const values = byField.get(keyOf(field)) ?? new Map<Id, unknown>();
    this.known.set(scope, byField.set(keyOf(field), values));
    return values;
  }

  /** Reads some fields of one table. The function that it returns takes an id and the position of a field. */
  private *fetch(
    table: Table,
    fields: readonly NamedColumn[],
    ids: readonly Id[],
    scope: BoundExpr | undefined,
  ): Task<(id: Id, field: number) => unknown> {
    const cell = (row: readonly unknown[] | undefined, i: number): unknown => {
      const value = row?.[i + 1] ?? null;
      return fields[i]!.type === 'boolean' && (value === 0 || value === 1) ? value === 1 : value;
    };
    if (!isLink(table)) yield* verifyUnique(this.source, table, scope);
    const filter = allOf(withIds(ids), getRecheckMask(this.source, scope), visibleRows(this, table, scope));
    const rows = yield* this.source.read(table, fields, filter);

    if (!isLink(table) || (yield* isSingle(this, table, scope))) {
      requireDistinct(
        table.name,
        rows.map(([id]) => id),
      );
      const byId = new Map(rows.map((row) => [row[0], row]));
      return (id, i) => cell(byId.get(id), i);
    }
    // A table has no order of its own, so the linked rows are sorted by their values. Their columns stay aligned.
    const byId = new Map<Id, unknown[][]>(ids.map((id) => [id, []]));
    rows.sort((a, b) => fields.reduce((order, _, i) => order || compareCells(a[i + 1], b[i + 1]), 0));
    for (const row of rows) byId.get(row[0])?.push(row);
    return (id, i) => byId.get(id)!.map((row) => cell(row, i));
  }
}
