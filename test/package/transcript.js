// Prints the transcript of driver-scenario.js, for the binding that the first argument names. It runs in a consumer.
import { mkdtempSync } from 'node:fs';
import * as library from 'algebraic-retrieval';
import { Kysely, SqliteDialect } from 'kysely';
import { transcriptOf } from './driver-scenario.js';

const [binding, how] = process.argv.slice(2);
const { Database, DatabaseSync, default: fallback } = await import(binding);
const Connection = DatabaseSync ?? Database ?? fallback;

/** A Kysely on one of the built-in bindings, whose statements take their parameters one by one. */
function kyselyOn(connection) {
  function prepare(sql) {
    const statement = connection.prepare(sql);
    return { reader: true, all: (parameters) => statement.all(...parameters) };
  }
  return new Kysely({ dialect: new SqliteDialect({ database: { prepare } }) });
}

const connect = (path) =>
  how === 'extensions' ? new Connection(path, { allowExtension: true }) : new Connection(path);
const source = { path: (_, path) => path, kysely: kyselyOn }[how];
console.log((await transcriptOf(library, { connect, source }, mkdtempSync('scenario-'))).join('\n'));
