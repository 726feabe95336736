/** The connection pool for a postgres:// URL. */
import { Kysely, PostgresDialect, type PostgresPool, type PostgresPoolClient } from 'kysely';
import type { Client, ClientConfig, Pool, PoolClient, QueryResult } from 'pg';
import type { AnyTables } from '../../../compiler/sql/fragments.js';
import { AlgebraError } from '../../../dsl/errors/errors.js';
import type { Address } from '../address.js';
import { importPg } from '../optional-packages.js';
import { parseConnectionOptions } from './url.js';

/** `pg` is loaded only here, so an app on another database never needs it. */
export async function connectPostgres(address: Address): Promise<Kysely<AnyTables>> {
  const { poolConfig, searchPath, requiresChannelBinding } = parseConnectionOptions(address);
  const pg = await importPg();
  const pool = new pg.Pool({
    ...poolConfig,
    ...(requiresChannelBinding && { Client: requireChannelBinding(pg.Client) }),
    allowExitOnIdle: true,
  });
  // Without a listener, the loss of a connection would end the process. The query that was using it fails by itself.
  pool.on('error', () => undefined).on('connect', (client) => client.on('error', () => undefined));
  return new Kysely({ dialect: new PostgresDialect({ pool: searchPath ? applySearchPath(pool, searchPath) : pool }) });
}

/**
 * Sets `search_path` in each transaction, and wraps any other statement in one. A pooler such as PgBouncer refuses the
 * setting as a startup parameter, and would pass a session-level setting on to its other clients.
 */
function applySearchPath(pool: Pool, searchPath: string): PostgresPool {
  async function executeQuery(client: PoolClient, text: string, values: unknown[]): Promise<QueryResult> {
    const setSearchPath = () => client.query("select set_config('search_path', $1, true)", [searchPath]);
    if (client.getTransactionStatus() !== 'I') return client.query(text, values);
    if (/^\s*(?:begin|start\s+transaction)\b/i.test(text)) {
      const result = await client.query(text, values);
      await setSearchPath();
      return result;
    }
    await client.query('begin');
    try {
      await setSearchPath();
      return await client.query(text, values);
    } finally {
      // After an error, the server executes this as a rollback.
      await client.query('commit');
    }
  }
  return {
    options: pool.options,
    end: () => pool.end(),
    async connect() {
      const client = await pool.connect();
      const query = (text: string, values: unknown[]) => executeQuery(client, text, values);
      return { query, release: client.release } as unknown as PostgresPoolClient;
    },
  };
}

/**
 * The driver uses channel binding only if the server offers it. This client disconnects from any other server, before
 * it sends a password.
 */
function requireChannelBinding(BaseClient: typeof Client): new () => Client {
  return class extends BaseClient {
    constructor(config?: ClientConfig) {
      super(config);
      const { connection } = this;
      const disconnect = (): void => {
        const hint = 'Connect with sslmode=verify-full and a SCRAM password, or remove channel_binding=require.';
        const message = 'The PostgreSQL server did not authenticate with channel binding, which the URL requires.';
        connection.stream.destroy(new AlgebraError('cannot_open', message, { hint }));
      };
      // The driver's own listeners come second, and must not report a connection that is being destroyed as ready.
      const failAuthentication = (): void => {
        connection.removeAllListeners('readyForQuery');
        disconnect();
      };
      connection.on('authenticationCleartextPassword', failAuthentication);
      connection.on('authenticationMD5Password', failAuthentication);
      connection.on('authenticationSASL', ({ mechanisms }: { mechanisms: string[] }) => {
        if (!mechanisms.includes('SCRAM-SHA-256-PLUS')) failAuthentication();
      });
      connection.on('authenticationOk', failAuthentication);
      connection.on('authenticationSASLFinal', () => connection.off('authenticationOk', failAuthentication));
    }
  };
}
