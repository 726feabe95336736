import { type Kysely, type SelectQueryBuilder, sql } from 'kysely';
import type { Executor } from '../../../compiler/exec/executor.js';
import type { Expr } from '../../../compiler/ir/logical.js';
import { rewrite } from '../../../compiler/optimize/optimize.js';
import type { BoundExpr } from '../../../compiler/source/bound-expr.js';
import type { Task } from '../../../compiler/source/task.js';
import type { Snapshot } from '../../../compiler/sql/dialect.js';
import { type AnyTables, type Select, typed } from '../../../compiler/sql/fragments.js';
import { filtered } from '../../../compiler/sql/masks.js';
import { asSqlSource } from '../../../compiler/sql/sql-source.js';
import { inIdOrder, joinableId } from '../../../compiler/sql/tables.js';
import type { Row } from '../../../compiler/values/rows.js';
import type { Warning } from '../../../compiler/values/warning.js';
import { needsSql } from '../connection.js';
import { COMPILE_OPTIONS, type CompileOptions, checkOptions } from '../options.js';
import { type Hit, page, paged } from '../run.js';
import type { Session } from '../session.js';
import { bindLiveMask } from './live-mask.js';

/**
 * What `corpus.compile` returns.
 *
 * @example await (await corpus.compile(program)).query.execute();
 */
export interface Compiled<Tables = Record<never, never>> {
  /** Selects id, score and rank from a subquery named `hits`, in order of rank. */
  query: SelectQueryBuilder<Tables & { hits: Hit }, 'hits', Hit>;
  /** A Kysely instance on the corpus's connection, for an app that does not have its own. */
  db: Kysely<Tables>;
  warnings: Warning[];
}

export async function compileProgram<Tables>(
  session: Session,
  given: unknown,
  options: CompileOptions,
): Promise<Compiled<Tables>> {
  const { db } = session.connection.sql ?? needsSql('compile');
  checkOptions(options, COMPILE_OPTIONS);
  const { offset = 0, exact = true } = options;
  const program = session.check(given, options.params);
  const precision = exact ? 'exact' : 'stock';
  function* task(run: Executor, warnings: Warning[]): Task<Compiled<Tables>> {
    const { planner } = run.context;
    const source = asSqlSource(run.context.source);
    const { snapshot } = source;
    const plan = planner.root(rewrite(paged(program, offset)));
    const [id, score] = [(joinableId(snapshot, session.schema) ?? sql`id`).as('id'), sql`score`.as('score')];
    const place = sql`cast(row_number() over (order by score desc, ${inIdOrder(snapshot, { id: sql`id` })}) as integer)`;
    // If the plan fits one statement, the database runs it. Otherwise, as with `diverse`, the program runs now and its
    // rows are embedded in the statement.
    const bound = source.nestsScans && planner.fitsOneRequest(plan, true) ? yield* run.bind(plan) : undefined;
    const scan = bound && source.hasStatementFor(bound, precision) ? bound : undefined;
    const ranked = scan
      ? db.selectFrom((yield* source.statementFor(scan, precision)).as('scored')).select([id, score, place.as('rank')])
      : selectRowsInScope(db, snapshot, yield* page(run, program, offset), run.scope).select([
          id,
          score,
          sql`cast(rank + ${sql.lit(offset)} as integer)`.as('rank'),
        ]);
    const all = db.selectFrom(ranked.as('hits')).select(['hits.id', 'hits.score', 'hits.rank']).orderBy('hits.rank');
    const query = offset > 0 ? all.where('hits.rank', '>', offset) : all;
    return { query, db, warnings } as unknown as Compiled<Tables>;
  }
  const bindScope = (run: Executor, mask: Expr): Task<BoundExpr> => bindLiveMask(run, mask, precision);
  return (await session.executeAll([{ programs: [program], options, task, bindScope }]))[0]!;
}

/** A query on precomputed rows, which omits those that are outside `scope` when it runs. */
function selectRowsInScope(
  db: Kysely<AnyTables>,
  snapshot: Snapshot,
  rows: readonly Row[],
  scope: BoundExpr | undefined,
): Select<object> {
  const { dialect } = snapshot;
  const { keyType } = snapshot.primary();
  const id = dialect.id(typed(sql`given.id`, keyType), keyType, keyType);
  const from = db.selectFrom(dialect.rowsTable(rows, keyType));
  return filtered(snapshot, { id, column: (name) => sql.id('given', name), from }, scope);
}
