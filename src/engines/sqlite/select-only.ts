import { AlgebraError } from '../../../dsl/errors/errors.js';
import { distinctNames, messageOf, notASelect } from '../engine.js';
import { firstValue, narrowIntegers, type SqliteDriver } from './driver.js';
import { translate } from './errors.js';

/** Runs a user's SELECT. A writable connection is put in `query_only` mode meanwhile, so SQLite refuses any write. */
export function selectOnly(
  driver: SqliteDriver,
  sql: string,
  parameters: readonly unknown[],
  limit: number,
): Record<string, unknown>[] {
  const unsafe = driver.fileAccess?.exec(sql);
  if (unsafe) {
    throw new AlgebraError('bad_sql', `With ${unsafe[0]}, this statement could reach beyond the database.`, {
      hint: 'If that is only a piece of text, write ? in its place, and pass it in the option values.',
    });
  }
  const restore = !driver.isReadOnly && !firstValue(driver.prepare('pragma query_only'));
  if (restore) driver.exec('pragma query_only = true');
  try {
    const statement = driver.prepare<unknown[]>(sql, 'arrays');
    if (!statement.returnsRows || statement.writes) throw notASelect('This statement would write');
    const rows: unknown[][] = [];
    for (const values of statement.iterate(parameters)) if (rows.push(values) >= limit) break;
    // Read the column names after the rows: if the schema has changed, the first step compiles the statement again.
    const names = distinctNames(statement.columnNames());
    return rows.map((values) => narrowIntegers(Object.fromEntries(names.map((name, i) => [name, values[i]]))));
  } catch (error) {
    const failure = driver.classify(error);
    if (failure === 'SQLITE_READONLY') throw notASelect('This statement would write');
    // The driver refused before SQLite could, as it does for a value that it cannot bind.
    if (failure && !failure.startsWith('SQLITE_'))
      throw new AlgebraError('bad_sql', `${messageOf(error)}.`, { hint: 'Write ? for a value.' });
    throw translate(error, driver);
  } finally {
    if (restore) driver.exec('pragma query_only = false');
  }
}
