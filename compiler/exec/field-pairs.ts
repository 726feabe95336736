/** Compares two fields of each record where they may hold text, as in `author == (doc.owner)`. */

import { FORMULA_COMPARISONS } from '../../dsl/functions/formulas.js';
import type { ColumnRead } from '../ir/expr.js';
import type { Expr, OfKind } from '../ir/logical.js';
import type { BoundExpr } from '../source/bound-expr.js';
import { each, type Task } from '../source/task.js';
import { has } from '../values/bitmap.js';
import { compareCells } from '../values/cells.js';
import { candidatesOf, listed } from './all-rows.js';
import type { Run } from './context.js';
import { valuesOf } from './fields.js';
import { toSortKey } from './sort-keys.js';

type Call = OfKind<Expr, 'call'>;

const NUMERIC: readonly unknown[] = ['integer', 'number', 'real', 'boolean'];

export function mayCompareText({ context: { source } }: Run, { name, args }: Call): boolean {
  const mayBeText = (side: Expr): boolean =>
    side.kind === 'column' &&
    side.as === 'number' &&
    (side.path !== undefined || !NUMERIC.includes(source.table(side.table).storageOf(side.column)));
  return name in FORMULA_COMPARISONS && args.every(mayBeText);
}

const sortOf = (value: unknown): 'text' | 'number' | undefined =>
  typeof value === 'string' ? 'text' : typeof value === 'object' ? undefined : 'number';

/** Text compares with text by its bytes, and a number with a number. Any other pair fails every comparison. */
export function* compareFields(run: Run, { name, args }: Call, among: BoundExpr | undefined): Task<BoundExpr> {
  const { schema } = run.context;
  const { columns, kept } = yield* candidatesOf(run, among);
  const ids = columns.ids.filter((_, row) => has(kept, row));
  const fields = (args as ColumnRead[]).map((read) => schema.field(schema.labelOf(read))!);
  const stored = yield* each(fields, (field) => valuesOf(run, field, ids));
  const keys = name === '==' ? stored : stored.map((values, i) => values.map((value) => toSortKey(fields[i]!, value)));
  const [left, right] = keys as [unknown[], unknown[]];
  const holds = FORMULA_COMPARISONS[name as keyof typeof FORMULA_COMPARISONS].evaluate(
    (row) =>
      sortOf(left[row]) && sortOf(left[row]) === sortOf(right[row]) ? compareCells(left[row], right[row]) : Number.NaN,
    () => 0,
  );
  return listed(ids, holds);
}
