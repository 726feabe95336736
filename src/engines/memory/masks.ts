/** Masks as tests of stored rows. Each case keeps the rows that its condition in compiler/sql/masks.ts keeps on SQLite. */

import { sharesRows, type Table } from '../../../compiler/catalog/schema.js';
import type { ColumnRead } from '../../../compiler/ir/expr.js';
import type { OfKind } from '../../../compiler/ir/logical.js';
import {
  type BoundCall,
  type BoundExpr,
  constantOf,
  foldElementMask,
  misplacedExpr,
  type Predicate,
  tableOf,
} from '../../../compiler/source/bound-expr.js';
import { matcherOf } from '../../../compiler/values/pattern.js';
import type { Id } from '../../../compiler/values/rows.js';
import { AlgebraError } from '../../../dsl/errors/errors.js';
import { FUNCTIONS } from '../../../dsl/functions/table.js';
import { type Cell, columnComparison, comparisonWith, readerFor, timeOf } from './cells.js';
import { jsonComparison, plainOf } from './json.js';
import type { StoredRow } from './table.js';
import type { View } from './view.js';

type RowTest = (row: StoredRow) => boolean;
export type Views = (table: Table) => View;

export function refuseSubquery(): never {
  throw new AlgebraError('bad_sql', 'A subquery needs a SQL database, and this corpus is held in memory.', {
    hint: 'Run the query yourself, and pass its ids to ids(…). For a weight, store the number in a field of the records.',
  });
}

type ValueTest = (value: unknown) => boolean;

function createValueTest(predicate: OfKind<Predicate, 'compare' | 'in'>, view: View): ValueTest {
  const { column, path, reading } = predicate;
  const [op, values] =
    predicate.kind === 'in' ? (['==', predicate.values] as const) : [predicate.op, [predicate.value]];
  if (reading === 'stored')
    return path ? jsonComparison(op, values) : (columnComparison(view.column(column).storage, op, values) as ValueTest);
  const convert = readerFor(reading, values[0]);
  const test = comparisonWith(op, values.filter((value) => value !== null) as Id[]);
  return (value) => test(convert(plainOf(value)));
}

/** A test on a list holds if it holds for any element. */
function comparison(predicate: OfKind<Predicate, 'compare' | 'in' | 'element'>, view: View): RowTest {
  const passes = foldElementMask(
    predicate.kind === 'element' ? predicate.where : predicate,
    (leaf) => createValueTest(leaf, view),
    (kind, tests): ValueTest => {
      if (kind === 'not') return (value) => !tests[0]!(value);
      return (value) => tests[kind === 'and' ? 'every' : 'some']((test) => test(value));
    },
  );
  const read = view.value(predicate);
  return (row) => {
    const value = read(row);
    return Array.isArray(value) ? value.some(passes) : passes(value);
  };
}

function textTest(predicate: OfKind<Predicate, 'match'>, view: View): RowTest {
  const [read, matches] = [view.value(predicate), matcherOf(predicate.pattern)];
  const passes = (value: unknown): boolean => typeof value === 'string' && matches(value);
  const elementPasses = predicate.elements ? jsonComparison('==', predicate.elements) : passes;
  return (row) => {
    const value = read(row);
    return Array.isArray(value) ? value.some(elementPasses) : passes(value);
  };
}

/** A function that gives a mask takes a time or a text, and then constants. */
function functionTest({ name, args: [first, ...rest] }: BoundCall, view: View): RowTest {
  const field = first as ColumnRead;
  const [read, constants] = [view.plain(field), rest.map(constantOf)];
  if (name === 'minlen') {
    const hasLength = (cell: Cell): boolean => (field.path ? typeof cell === 'string' : cell !== null);
    return (row) => hasLength(read(row)) && [...String(read(row))].length >= constants[0]!;
  }
  const time = new Float64Array(1);
  const passes = (FUNCTIONS[name].evaluate as (...args: unknown[]) => (row: number) => boolean)(time, ...constants);
  return (row) => {
    time[0] = timeOf(read(row)) ?? Number.NaN;
    return passes(0);
  };
}

/** What a predicate asks of a row of its own table. */
export function ownTest(views: Views, predicate: Exclude<Predicate, { kind: 'subquery' }>, view: View): RowTest {
  switch (predicate.kind) {
    case 'member':
      return () => true;
    case 'exists':
      return rowTest(views, predicate.where, view);
    case 'refers': {
      const [target, read] = [views(predicate.target), view.cell(predicate.column)];
      const passes = rowTest(views, predicate.where, target);
      return (row) => target.referredBy(read(row)).some(passes);
    }
    case 'compare':
    case 'in':
    case 'element':
      return comparison(predicate, view);
    case 'match':
      return textTest(predicate, view);
    case 'present': {
      const read = view.value(predicate);
      return (row) => read(row) !== null;
    }
    case 'call':
      return functionTest(predicate, view);
  }
}

/** Whether a mask keeps a row of the view. An undefined mask keeps every row. */
export function rowTest(views: Views, mask: BoundExpr | undefined, view: View): RowTest {
  switch (mask?.kind) {
    case undefined:
      return () => true;
    case 'ids': {
      const ids = new Set(mask.ids);
      return (row) => ids.has(row.id);
    }
    case 'and':
    case 'or': {
      const tests = mask.inputs.map((input) => rowTest(views, input, view));
      return mask.kind === 'and' ? (row) => tests.every((test) => test(row)) : (row) => tests.some((test) => test(row));
    }
    case 'not': {
      const inner = rowTest(views, mask.input, view);
      return (row) => !inner(row);
    }
    case 'subquery':
      return refuseSubquery();
    case 'literal':
    case 'now':
    case 'score':
    case 'column':
      throw misplacedExpr(mask);
    default: {
      // `member` and `exists` ask about all the rows that have the id, even if this row is one of them.
      const table = tableOf(mask!);
      if (mask!.kind !== 'member' && mask!.kind !== 'exists' && sharesRows(view.table, table))
        return ownTest(views, mask!, view);
      const other = views(table);
      const passes = ownTest(views, mask!, other);
      return (row) => other.withId(row.id).some(passes);
    }
  }
}

/** A list of ids outside which the mask keeps nothing, if it has one. */
function listedIds(mask: BoundExpr | undefined): readonly Id[] | undefined {
  if (mask?.kind !== 'and') return mask?.kind === 'ids' ? mask.ids : undefined;
  const lists = mask.inputs.map(listedIds).filter((ids) => ids !== undefined);
  return lists.sort((a, b) => a.length - b.length)[0];
}

/** The first `limit` rows that pass both a mask and a test. If the mask lists ids, only their rows are read. */
export function keptRows(
  views: Views,
  view: View,
  mask: BoundExpr | undefined,
  passes: RowTest = () => true,
  limit = Infinity,
): StoredRow[] {
  const ids = listedIds(mask);
  const keeps = rowTest(views, mask?.kind === 'ids' ? undefined : mask, view);
  const kept: StoredRow[] = [];
  for (const row of ids ? [...new Set(ids)].flatMap((id) => view.withId(id)) : view.rows) {
    if (kept.length >= limit) break;
    if (keeps(row) && passes(row)) kept.push(row);
  }
  return kept;
}
