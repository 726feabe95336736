/** Exclusive use of a connection of the app's Kysely. */
import { type DatabaseConnection, type Kysely, SingleConnectionProvider, sql } from 'kysely';
import type { AnyTables } from '../../../compiler/sql/fragments.js';
import { AlgebraError } from '../../../dsl/errors/errors.js';
import { codeOf } from './driver.js';
import type { Execute } from './state.js';

type Db = Kysely<AnyTables>;

export interface Lease {
  readonly execute: Execute;
  readonly released: Promise<void>;
  release(): void;
}

/** Acquires a connection. Until it is released, Kysely queues the app's statements for that connection. */
export function acquireLease(db: Db): Promise<Lease> {
  const executor = db.getExecutor();
  const acquired = Promise.withResolvers<Lease>();
  const { promise: released, resolve: release } = Promise.withResolvers<void>();
  const holdConnection = (connection: DatabaseConnection): Promise<void> => {
    // Kysely makes this executor refuse statements once the transaction has ended, as it does the app's.
    const exclusive = executor.withConnectionProvider(new SingleConnectionProvider(connection));
    const execute: Execute = async (statement) => (await exclusive.executeQuery(statement.compile(db))).rows;
    acquired.resolve({ execute, released, release });
    return released;
  };
  executor.provideConnection(holdConnection).catch(acquired.reject);
  return acquired.promise;
}

const SELECT_BACKEND = sql<{ backend: string }>`select
  concat_ws(' ', extract(epoch from pg_postmaster_start_time()), pg_backend_pid()) as backend`;

/** The number of round trips to wait for a second connection, and of times that a shared queue must be observed. */
const PROBE_COUNT = 3;

/**
 * True if two connections send their statements through one queue to one server process. A pooler such as PgBouncer can
 * also give both the same process, but it receives the second connection's statement before the first one's next.
 */
async function haveSameQueue(db: Db, first: DatabaseConnection, second: DatabaseConnection): Promise<boolean> {
  const query = SELECT_BACKEND.compile(db);
  for (let probe = 0; probe < PROBE_COUNT; probe++) {
    const completionOrder: DatabaseConnection[] = [];
    const backends = await Promise.all(
      [first, first, second].map(async (connection) => {
        const { rows } = await connection.executeQuery<{ backend: string }>(query);
        completionOrder.push(connection);
        return rows[0]!.backend;
      }),
    );
    if (new Set(backends).size > 1 || completionOrder.at(-1) !== second) return false;
  }
  return true;
}

/**
 * Refuses a Kysely that gives one client to several callers at once. The app's statements would execute inside a run's
 * transaction, and the run's COMMIT would end a transaction that the app began meanwhile. The check only reads.
 */
export async function assertExclusiveConnections(db: Db): Promise<void> {
  const executor = db.getExecutor();
  const { promise: probed, resolve: endProbe } = Promise.withResolvers<void>();
  const isShared = await executor
    .provideConnection(async (first) => {
      let second: DatabaseConnection | undefined;
      const holdSecond = (connection: DatabaseConnection): Promise<void> => {
        second = connection;
        return probed;
      };
      // The provider of db.connection() takes its lock only after this callback has returned its promise.
      await Promise.resolve();
      // A pool that is full, or that has one connection, makes this wait or fail. Either shows that it is exclusive.
      executor.provideConnection(holdSecond).catch(() => undefined);
      for (let probe = 0; probe < PROBE_COUNT && !second; probe++) await first.executeQuery(SELECT_BACKEND.compile(db));
      return second !== undefined && haveSameQueue(db, first, second);
    })
    .finally(endProbe);
  if (!isShared) return;
  throw new AlgebraError('cannot_open', 'This Kysely gives the same PostgreSQL client to several callers at once.', {
    hint: "A search could commit the app's transaction. Give Kysely a pg.Pool, with max: 1 for a single connection. For PGlite, use Kysely's PGliteDialect.",
  });
}

/** True if the app has sent a BEGIN of its own on this connection, of which Kysely knows nothing. */
export async function isInTransaction(connection: Db): Promise<boolean> {
  const readStartTime = async (): Promise<string> =>
    (await sql<{ start: string }>`select extract(epoch from now())::text as start`.execute(connection)).rows[0]!.start;
  // Comparing two start times keeps the error below out of the server's log.
  const startTime = await readStartTime();
  if ((await readStartTime()) !== startTime) return false;
  // A coarse clock can give two transactions the same start time. Only a real one accepts a savepoint.
  try {
    await sql`savepoint algebra`.execute(connection);
  } catch (error) {
    if (codeOf(error) === '25P01') return false;
    throw error;
  }
  await sql`release savepoint algebra`.execute(connection);
  return true;
}
