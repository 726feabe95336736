/** Adds to a connection what its binding allows of sqlite-vec and of the functions for exact scores. */
import { EXACT_SIMILARITY } from '../../../compiler/values/metrics.js';
import { decayOf } from '../../../compiler/values/numbers.js';
import { requireVector } from '../../../compiler/values/stored-vector.js';
import { METRICS } from '../../../dsl/contract/declarations.js';
import { AlgebraError } from '../../../dsl/errors/errors.js';
import { messageOf } from '../engine.js';
import { DECAY_FUNCTION } from './dialect.js';
import { type Extras, firstValue, type SqliteDriver } from './driver.js';
import { defineCountFunctions } from './fts-counts.js';
import { SIMILARITY_FUNCTIONS, TALLY_FUNCTION } from './scanner.js';

const counters = new WeakMap<SqliteDriver, Extras['counter']>();

/** Refuses a connection that cannot run programs, and sets up any other once. Nothing in the database changes. */
export async function prepareConnection(driver: SqliteDriver, extensionPath: string | undefined): Promise<Extras> {
  if (!driver.isOpen)
    throw new AlgebraError('cannot_open', `This ${driver.binding} connection is closed.`, {
      hint: 'Pass an open one.',
    });
  if (firstValue(driver.prepare('pragma encoding')) !== 'UTF-8') {
    throw new AlgebraError(
      'cannot_open',
      `${driver.name} stores its text as UTF-16, so it cannot order ids by UTF-8 bytes.`,
      {
        hint: 'Copy it to a UTF-8 database: sqlite3 old.db .dump | sqlite3 new.db',
      },
    );
  }
  const withoutSqliteVec = await loadSqliteVec(driver, extensionPath);
  const counter = counters.get(driver) ?? defineFunctions(driver);
  counters.set(driver, counter);
  return {
    counter,
    hasFunctions: Boolean(driver.defineFunction && driver.defineAggregate),
    withoutSqliteVec,
    extensionPath,
  };
}

function defineFunctions(driver: SqliteDriver): Extras['counter'] {
  const counter = { settled: 0, tallied: 0 };
  const { defineFunction, defineAggregate } = driver;
  if (!defineFunction || !defineAggregate) return counter;
  for (const metric of METRICS) {
    defineFunction(SIMILARITY_FUNCTIONS[metric], 'bigint', (stored, bytes, operand, id) => {
      counter.settled++;
      const query = new Float64Array(new Uint8Array(bytes as Uint8Array).buffer);
      return EXACT_SIMILARITY[metric](requireVector(stored, query.length, String(operand), id), 0, query);
    });
  }
  defineFunction(TALLY_FUNCTION, 'number', (value) => {
    counter.tallied++;
    return value;
  });
  defineFunction(DECAY_FUNCTION, 'number', (time, now, days) =>
    decayOf(Number(time ?? Number.NaN), Number(now), Number(days)),
  );
  defineCountFunctions({ defineFunction, defineAggregate });
  return counter;
}

/** Returns the reason if sqlite-vec could not be loaded. That is an error only if the app has named its library. */
async function loadSqliteVec(driver: SqliteDriver, path: string | undefined): Promise<string | undefined> {
  const isLoaded = (): unknown => driver.prepare("select 1 from pragma_function_list where name = 'vec_version'").get();
  if (isLoaded()) return undefined;
  try {
    // The package finds its library relative to its own file, so it must not be bundled.
    const file = path ?? (await import(/* webpackIgnore: true */ 'sqlite-vec')).getLoadablePath();
    // Another call of `open` may have loaded it during the import.
    if (!isLoaded()) driver.loadExtension(file);
    return undefined;
  } catch (cause) {
    const reason = `sqlite-vec could not be loaded: ${messageOf(cause)}`;
    if (path === undefined) return reason;
    const hint = 'Check that extensionPath is the path of its vec0 library, or leave the option out.';
    throw new AlgebraError('cannot_open', reason, { hint, cause });
  }
}
