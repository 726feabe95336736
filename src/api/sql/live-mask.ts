/** Binds the mask of `within` for `compile`, so that the database evaluates all of it each time that the query runs. */

import { sql } from 'kysely';
import { bindExpr } from '../../../compiler/exec/bind.js';
import type { Executor } from '../../../compiler/exec/executor.js';
import { readableRows } from '../../../compiler/exec/linked-rows.js';
import { type Expr, type Logical, type OfKind, PLAN } from '../../../compiler/ir/logical.js';
import { allOf, type BoundExpr } from '../../../compiler/source/bound-expr.js';
import { each, type Task } from '../../../compiler/source/task.js';
import type { Select } from '../../../compiler/sql/fragments.js';
import { filtered } from '../../../compiler/sql/masks.js';
import type { Precision } from '../../../compiler/sql/scan.js';
import { asSqlSource } from '../../../compiler/sql/sql-source.js';
import { fromTable, idIn } from '../../../compiler/sql/tables.js';
import { AlgebraError } from '../../../dsl/errors/errors.js';
import { hasSql } from '../../../dsl/functions/table.js';

/** True for a node that binding replaces with the ids or the value that it has at that time. */
function isPrecomputed(node: Logical): boolean {
  if (node.kind === 'call') return !hasSql(node.name);
  return ['support', 'follow', 'relative', 'of', 'linkAggregate'].includes(node.kind);
}

function createNoSqlError(): AlgebraError {
  const message =
    'The mask of within has a part that has no SQL here, so a compiled query could not apply it when it runs.';
  return new AlgebraError('bad_sql', message, {
    hint: 'Use run, which evaluates the mask each time. Or write that part as a view, and declare it as a mask in the contract.',
  });
}

function assertNothingPrecomputed(root: Logical): void {
  if ([...PLAN.descendants(root)].some(isPrecomputed)) throw createNoSqlError();
}

function* selectSupport(run: Executor, { input }: OfKind<Expr, 'support'>, precision: Precision): Task<Select<object>> {
  const { planner } = run.context;
  const source = asSqlSource(run.context.source);
  assertNothingPrecomputed(input);
  const plan = planner.planOfEmbedded(input);
  const scan = planner.fitsOneRequest(plan, true) ? yield* run.bind(plan) : undefined;
  if (!scan || !source.hasStatementFor(scan, precision)) throw createNoSqlError();
  const statement = yield* source.statementFor(scan, precision);
  return source.snapshot.db.selectFrom(statement.as('support')).select(sql`id`.as('id'));
}

function* selectFollowed(run: Executor, mask: OfKind<Expr, 'follow'>, precision: Precision): Task<Select<object>> {
  const { context, scope } = run;
  const { snapshot } = asSqlSource(context.source);
  const { link, seeds, where } = mask;
  const filter = allOf(
    yield* bindPart(run, seeds, precision),
    where && (yield* bindPart(run, where, precision)),
    { kind: 'member', table: context.schema.records! },
    { kind: 'refers', table: link, column: link.to!, target: context.schema.records!, where: scope },
    readableRows(context, link, scope),
  );
  const edges = fromTable(snapshot, link);
  return filtered(snapshot, edges, filter).select(idIn(snapshot, edges.column(link.to!)).as('id'));
}

function* bindPart(run: Executor, mask: Expr, precision: Precision): Task<BoundExpr> {
  if (mask.kind === 'not') return { kind: 'not', input: yield* bindPart(run, mask.input, precision) };
  if (mask.kind === 'and' || mask.kind === 'or')
    return { kind: mask.kind, inputs: yield* each(mask.inputs, (input) => bindPart(run, input, precision)) };
  if ((mask.kind === 'support' || mask.kind === 'follow') && run.context.source.nestsScans) {
    const ids = yield* mask.kind === 'support'
      ? selectSupport(run, mask, precision)
      : selectFollowed(run, mask, precision);
    return { kind: 'subquery', as: 'mask', select: ids.toOperationNode() };
  }
  assertNothingPrecomputed(mask);
  return yield* bindExpr(run, mask);
}

export function* bindLiveMask(run: Executor, mask: Expr, precision: Precision): Task<BoundExpr> {
  return { kind: 'and', inputs: [yield* bindPart(run, mask, precision)], isLive: true };
}
