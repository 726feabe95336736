/** Prepares the SELECT that a user gave to `corpus.sql`. */
import { type RawBuilder, sql } from 'kysely';
import type { Task } from '../../../compiler/source/task.js';
import type { Sql } from '../../../compiler/sql/fragments.js';
import { AlgebraError } from '../../../dsl/errors/errors.js';
import { distinctNames } from '../engine.js';

export type Rows = <Row>(statement: RawBuilder<Row>) => Task<Row[]>;

/** A bound limit also makes the driver send one prepared statement, which cannot hold a second. */
function upTo(query: Sql, count: number, alias: Sql): Sql<Record<string, unknown>> {
  return sql`select * from (${query}\n) as ${alias} limit ${String(Math.min(count, 2 ** 53))}::int8`;
}

/**
 * Checks a query, and returns the statement that gives its rows.
 * @param inSchema The schema of `withSchema`, with the text of the query.
 */
export function* prepareUserQuery(
  rows: Rows,
  query: Sql,
  limit: number,
  inSchema?: { readonly namespace: string; readonly text: string },
): Task<Sql<Record<string, unknown>>> {
  const empty = upTo(query, 0, sql`q`);
  // The rest of the search path stays, for the types, operators and functions of extensions.
  if (inSchema) {
    yield* rows(sql`select set_config('search_path', concat_ws(', ', quote_ident(${inSchema.namespace}::text),
      nullif(current_setting('search_path'), ''), 'pg_temp'), true)`);
  }
  const blank = sql`select t.* from (select) as one left join (${empty}) as t on true`;
  const columns = yield* rows(
    sql<{ name: string }>`select json_object_keys(to_json(algebra_row.*)) as name from (${blank}) as algebra_row`,
  );
  if (inSchema) yield* refuseFallback(rows, empty, inSchema.namespace, inSchema.text);
  const names = distinctNames(columns.map(({ name }) => name)).map((name) => sql.id(name));
  return upTo(query, limit, names.length > 0 ? sql`algebra_sql(${sql.join(names)})` : sql`algebra_sql`);
}

/**
 * Refuses a query in which a bare name would find a table of another schema on the search path. The server's own parser
 * decides: each such table is hidden behind a common table expression that cannot be planned, so a query that is known
 * to be valid fails if it refers to one.
 */
function* refuseFallback(rows: Rows, valid: Sql, namespace: string, text: string): Task<void> {
  const outside = yield* rows(sql<{ name: string }>`select c.relname as name
    from pg_class c join pg_namespace n on n.oid = c.relnamespace
    where c.relkind in ('r', 'p', 'v', 'm', 'f') and n.nspname not in ('pg_catalog', ${namespace}::name)
      and strpos(lower(${text}::text), lower(replace(c.relname, '"', '""'))) > 0 and pg_table_is_visible(c.oid)`);
  for (const { name } of outside) {
    try {
      yield* rows(sql`with ${sql.id(name)} as materialized (select 1 / 0) ${valid}`);
    } catch (error) {
      if (!(error instanceof AlgebraError) || error.code !== 'database') throw error;
      throw new AlgebraError('bad_sql', `There is no table ${name} in the schema ${namespace}.`, {
        hint: 'The corpus was opened with withSchema. To read a table of another schema, write that schema before it.',
      });
    }
  }
}
