/** Detects that a path or a schema name now refers to another file, which SQLite's version counters do not show. */
import { type BigIntStats, statSync } from 'node:fs';
import { AlgebraError } from '../../../dsl/errors/errors.js';
import { firstValue, type SqliteDriver } from './driver.js';
import { quoted } from './names.js';

const DEFAULT_MAX_PAGE_COUNT = 2 ** 32 - 2;
let attachments = 0;

/**
 * Identifies one attachment of a database: the number changes if the schema is detached and attached again.
 *
 * A new attachment may have the same path and the same version counters as the old one, so each is given a mark. The
 * mark is its `max_page_count`, lowered from the default of four billion by at most a million. That setting belongs to
 * the connection and is never written to the file. If the app has set its own limit, the limit is left alone, and its
 * attachments are told apart only by their paths.
 */
export function attachmentOf(driver: SqliteDriver, schema: string): number {
  const pragma = `pragma ${quoted(schema)}.max_page_count`;
  const read = (sql: string): number => Number(firstValue(driver.prepare(sql)));
  const limit = read(pragma);
  return limit === DEFAULT_MAX_PAGE_COUNT ? read(`${pragma} = ${limit - 1 - (attachments++ % 1e6)}`) : limit;
}

function statFile(path: string): BigIntStats | undefined {
  try {
    return statSync(path, { bigint: true });
  } catch {
    return undefined;
  }
}

const isSameFile = (a: BigIntStats | undefined, b: BigIntStats | undefined): boolean =>
  a !== undefined && a.ino === b?.ino && a.dev === b.dev;

/** Watches the file of a connection that `open` made. Create it when the connection is opened. */
export class FileWatcher {
  private known: BigIntStats | undefined;
  private readonly wal: BigIntStats | undefined;

  /** @param modifications The number of checks that found the file modified. */
  constructor(
    readonly path: string,
    public modifications = 0,
  ) {
    this.known = statFile(path);
    this.wal = statFile(`${path}-wal`);
  }

  /**
   * Returns false if `path` no longer names the file that `driver` reads. Call it before each run, outside any
   * transaction. It costs one `stat`.
   */
  check(driver: SqliteDriver): boolean {
    const [before, now] = [this.known, statFile(this.path)];
    if (!before || !now || !isSameFile(before, now)) return false;
    if (now.size === before.size && now.mtimeNs === before.mtimeNs && now.ctimeNs === before.ctimeNs) return true;
    // SQLite trusts its cached pages and schema while the counters in the file's header stay the same. A database that
    // is copied over this one has the same counters if it was built by the same steps, so both caches are dropped.
    try {
      driver.exec('pragma shrink_memory; pragma writable_schema = reset');
    } catch (error) {
      // The app is streaming a compiled query, which holds a read transaction. A later run drops the caches.
      if (driver.classify(error) === 'iteration_in_progress') return true;
      throw error;
    }
    this.known = now;
    this.modifications++;
    return true;
  }

  /** Throws if the old file's write-ahead log still has frames, which SQLite would apply to the file that replaced it. */
  assertNoStaleWal(): void {
    const [file, wal] = [statFile(this.path), statFile(`${this.path}-wal`)];
    if (!file || !wal || wal.size === 0n || !isSameFile(wal, this.wal) || wal.mtimeNs > file.ctimeNs) return;
    throw new AlgebraError(
      'cannot_open',
      `${this.path} has been replaced, but ${this.path}-wal is the old file's log.`,
      {
        hint: 'Delete the -wal and -shm files before any connection opens the new database.',
      },
    );
  }
}
