/** Where a run's statements execute. This file has a transaction of our own, and shared-transaction.ts the app's. */
import type { CompiledQuery, Kysely } from 'kysely';
import type { AnyTables } from '../../../compiler/sql/fragments.js';
import { applySettings, configure, type Execute, type Settings, type State } from './state.js';

export interface Transaction {
  /** What the run's first statement saw. */
  readonly state: State;
  readonly execute: Execute;
  /** Executes a statement whose rows are part of the result. All such statements must see the same data. */
  read<Row>(query: CompiledQuery<Row>): Promise<Row[]>;
  /** Changes settings for the run's next statements. The app's statements after the run do not see them. */
  set(settings: Settings): Promise<void>;
  /** Called before the run waits for something other than the database, such as a reranker. */
  pause(): Promise<void>;
}

/** The outcome of an attempt during which the data changed. The run starts again. */
export class Restart extends Error {}

/** @param trx A transaction at repeatable read that serves this run alone. */
export async function ownTransaction(trx: Kysely<AnyTables>, timeLimit: number | undefined): Promise<Transaction> {
  const execute: Execute = async (statement) => (await trx.executeQuery(statement.compile(trx))).rows;
  return {
    state: await configure(execute, timeLimit),
    execute,
    read: (query) => execute({ compile: () => query }),
    set: (settings) => applySettings(execute, settings),
    pause: async () => {},
  };
}
