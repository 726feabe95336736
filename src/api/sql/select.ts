/** `corpus.sql` runs each `algebra('…')` call first, and substitutes its rows into the statement as a table. */

import { sql } from 'kysely';
import type { Run } from '../../../compiler/exec/context.js';
import type { Scores } from '../../../compiler/ir/logical.js';
import type { Task } from '../../../compiler/source/task.js';
import type { Sql } from '../../../compiler/sql/fragments.js';
import { asSqlSource } from '../../../compiler/sql/sql-source.js';
import { joinableId } from '../../../compiler/sql/tables.js';
import type { Warning } from '../../../compiler/values/warning.js';
import { overLimit } from '../../../dsl/ast/limits.js';
import { AlgebraError } from '../../../dsl/errors/errors.js';
import type { EngineName } from '../../engines/engine.js';
import { isOrient, type OrientRow, orientRows } from '../../orient/orient.js';
import { needsSql } from '../connection.js';
import { checkOptions, SQL_OPTIONS, type SqlOptions } from '../options.js';
import { page } from '../run.js';
import type { Session } from '../session.js';
import { type Piece, split } from './split.js';

/**
 * What `corpus.sql` returns.
 *
 * @example const { rows } = await corpus.sql<{ n: number }>("SELECT count(*) AS n FROM algebra('kw(ties)')");
 */
export interface SqlResult<Row = Record<string, unknown>> {
  rows: Row[];
  warnings: Warning[];
}

type Call = Extract<Piece, { kind: 'program' }>;

/** Translates the span of an error from the program's text to the SQL statement that contains the program. */
function inStatement(error: unknown, call: Call): unknown {
  if (!(error instanceof AlgebraError)) return error;
  return new AlgebraError(error.code, error.message, {
    hint: error.hint,
    span: call.locate(error.span),
    cause: error.cause,
  });
}

/**
 * Binds a value. On SQLite and ClickHouse, integers and booleans are bound as bigints: a JavaScript number would be
 * bound as a float, and 5.0 does not match '5' in a text column.
 */
function bound(value: unknown, engine: EngineName): Sql {
  const isInteger = Number.isSafeInteger(value) || typeof value === 'boolean';
  return sql`${isInteger && engine !== 'postgres' ? BigInt(value as number) : value}`;
}

function orientTable(rows: readonly OrientRow[]): Sql {
  const selects = rows.map((row) => {
    const fields = Object.entries(row).map(([name, text]) => sql`${text} as ${sql.id(name)}`);
    return sql`select ${sql.join(fields)}`;
  });
  return sql`(${sql.join(selects, sql` union all `)})`;
}

function* hitsTable(run: Run, program: Scores): Task<Sql> {
  const { schema, source } = run.context;
  const { snapshot } = asSqlSource(source);
  const { db, dialect } = snapshot;
  const given = dialect.rowsTable(yield* page(run, program, 0), snapshot.primary().keyType);
  const [rows, id] = [db.selectFrom(given), joinableId(snapshot, schema)];
  // The fence makes the engine materialise the rows once, so that it can index them for a join.
  return sql`${dialect.fence<object>(id ? rows.select([id.as('id'), 'score', 'rank']) : rows.selectAll())}`;
}

export async function runSql(session: Session, statement: string, options: SqlOptions): Promise<SqlResult> {
  checkOptions(options, SQL_OPTIONS);
  const { connection } = session;
  const { engine } = connection.sql ?? needsSql('sql');
  if (session.scopes.length > 0) {
    throw new AlgebraError('bad_sql', 'SQL can read any table, so it cannot run on a corpus made by within.', {
      hint: 'Use run.',
    });
  }
  if (typeof statement !== 'string') throw new AlgebraError('bad_sql', 'sql takes the text of a SELECT.');
  if (Buffer.byteLength(statement) > connection.limits.text) throw overLimit('text', connection.limits);
  const { values, limit = Infinity, ...runOptions } = options;
  const pieces = split(statement, engine, values);

  const programs = new Map<Piece, Scores>();
  for (const piece of pieces) {
    if (piece.kind !== 'program' || isOrient(piece.text)) continue;
    try {
      programs.set(piece, session.check(piece.text, options.params));
    } catch (error) {
      throw inStatement(error, piece);
    }
  }

  return session.execute([...programs.values()], runOptions, function* (run, warnings) {
    const parts: Sql[] = [];
    for (const piece of pieces) {
      if (piece.kind !== 'program') {
        parts.push(piece.kind === 'sql' ? sql.raw(piece.text) : bound(piece.value, engine));
        continue;
      }
      const program = programs.get(piece);
      try {
        const table = program ? yield* hitsTable(run, program) : orientTable(yield* orientRows(run, connection));
        parts.push(piece.hasAlias ? table : sql`${table} as algebra`);
      } catch (error) {
        throw inStatement(error, piece);
      }
    }
    try {
      return {
        rows: limit > 0 ? yield* asSqlSource(run.context.source).snapshot.readOnly(sql.join(parts, sql` `), limit) : [],
        warnings,
      };
    } catch (error) {
      if (!(error instanceof AlgebraError) || error.code !== 'database' || !/refused a statement/.test(error.message))
        throw error;
      throw new AlgebraError('bad_sql', error.message, {
        hint: 'algebra(…) is a table of id, score and rank. orient names the other tables.',
        cause: error.cause,
      });
    }
  });
}
