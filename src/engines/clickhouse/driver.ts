/** Statements over HTTP, through the official client. */
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ClickHouseClient } from '@clickhouse/client';
import pLimit from 'p-limit';
import { abortable } from '../../../compiler/source/task.js';
import type { Address } from '../address.js';
import { closedError, messageOf } from '../engine.js';
import { importClickhouse } from '../optional-packages.js';
import type { Settings } from './settings.js';
import { readLogin } from './url.js';

/** A way to send a statement and get its reply in the format JSON. */
export interface Transport {
  /** Settings that the user chose for every statement. */
  readonly settings?: Settings;
  send(statement: string, settings: Settings, signal: AbortSignal | undefined): Promise<string>;
  close(): Promise<void>;
}

/**
 * The most statements that run at once. The rest queue in this process, where aborting them costs the server nothing.
 */
const MAX_CONCURRENT_STATEMENTS = 10;
/** How long to keep trying to kill a statement. This also bounds how long `close` waits for an unresponsive server. */
const KILL_TIMEOUT_MS = 3000;
const KILL_INTERVAL_MS = 100;
/** The client's message when it gives up waiting for a reply. */
const CLIENT_TIMEOUT = 'Timeout error.';

/**
 * Sends statements over HTTP. The server may keep running a statement after its connection closes, so an aborted
 * statement is stopped with KILL QUERY.
 */
class HttpTransport implements Transport {
  private readonly limit = pLimit(MAX_CONCURRENT_STATEMENTS);
  private readonly closing = new AbortController();
  /** The statements that are queued, running or being killed. */
  private readonly pending = new Set<Promise<void>>();

  constructor(
    private readonly client: ClickHouseClient,
    readonly settings: Settings,
  ) {}

  send(statement: string, settings: Settings, signal: AbortSignal | undefined): Promise<string> {
    const stopped = AbortSignal.any([this.closing.signal, ...(signal ? [signal] : [])]);
    const { promise, resolve, reject } = Promise.withResolvers<string>();
    const execution = this.limit(() => this.executeStatement(statement, settings, stopped, resolve, reject))
      .catch(reject)
      .finally(() => this.pending.delete(execution));
    this.pending.add(execution);
    return promise;
  }

  async close(): Promise<void> {
    this.closing.abort(closedError());
    await Promise.all(this.pending);
    await this.client.close();
  }

  /** On an abort it rejects at once, and then goes on to kill the statement on the server. */
  private async executeStatement(
    query: string,
    settings: Settings,
    stopped: AbortSignal,
    resolve: (response: string) => void,
    reject: (error: unknown) => void,
  ): Promise<void> {
    stopped.throwIfAborted();
    const [id, request] = [randomUUID(), new AbortController()];
    const reply = this.client
      .query({ query, query_id: id, format: 'JSON', clickhouse_settings: settings, abort_signal: request.signal })
      .then((result) => result.text());
    try {
      resolve(await abortable(reply, stopped));
    } catch (error) {
      reject(error);
      if (!stopped.aborted && messageOf(error) !== CLIENT_TIMEOUT) return;
      await this.kill(id, reply);
      request.abort();
    }
  }

  /** KILL finds nothing until the server has read the statement, so it is repeated until the reply ends. */
  private async kill(id: string, reply: Promise<unknown>): Promise<void> {
    const timeout = AbortSignal.timeout(KILL_TIMEOUT_MS);
    const ended = Promise.allSettled([reply]);
    try {
      do await this.client.command({ query: `kill query where query_id = '${id}' async`, abort_signal: timeout });
      while (!(await Promise.race([ended, sleep(KILL_INTERVAL_MS)])) && !timeout.aborted);
    } catch {
      // The server is unreachable, or the user may not run KILL. The caller then just closes the connection.
    }
  }
}

/** `@clickhouse/client` is loaded only here, so an app on another database never needs it. */
export async function connectClickhouse(address: Address): Promise<Transport> {
  const { settings, ...login } = readLogin(address);
  const { createClient, ClickHouseLogLevel } = await importClickhouse();
  const client = createClient({
    ...login,
    // Leave a spare connection for each running statement, so that its KILL never queues behind it.
    max_open_connections: 2 * MAX_CONCURRENT_STATEMENTS,
    request_timeout: 600_000,
    log: { level: ClickHouseLogLevel.OFF },
  });
  return new HttpTransport(client, settings);
}
