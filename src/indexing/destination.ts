import { dirname, resolve } from 'node:path';
import type { LooseContract } from '../../dsl/contract/declarations.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import { sidecarOf, writeContractFile } from '../contract/file.js';
import type { SqliteDriver } from '../engines/sqlite/driver.js';
import { contractOf, readExistingContract } from './contract-file.js';
import type { DeclaredFields } from './declared-values.js';
import { scheduleErasure } from './erasure.js';
import { type ContractFile, getAllowedColumns, getSeenColumns } from './hidden-columns.js';
import type { JournalMode } from './journal.js';
import { hasIndex } from './meta.js';
import type { GivenIndexOptions } from './options.js';
import { changeSettings, readSettings, type Settings } from './store.js';
import { inWriteTransaction } from './transaction.js';

/** The state of a connection that `openIndex` opened by its path. */
export interface OwnFile {
  readonly journalMode: JournalMode;
  /** True once the file has been deleted, or another has been renamed over it. */
  isReplaced(): boolean;
}

/** The database of an index, its contract file, and the options with which it was opened. */
export class Destination {
  /** Counts the times that this index has written its contract file, or found it current. */
  publications = 0;

  constructor(
    readonly database: SqliteDriver,
    readonly options: GivenIndexOptions,
    readonly fields: DeclaredFields,
    /** Undefined on the app's connection. */
    private readonly ownFile: OwnFile | undefined,
  ) {}

  /** The folder from which the paths of inputs are counted. */
  get home(): string {
    return this.database.isTemporary ? process.cwd() : dirname(resolve(this.database.name));
  }

  get contractPath(): string | undefined {
    return this.options.contract ?? (this.database.isTemporary ? undefined : sidecarOf(this.database.name));
  }

  /** Writes to a file that no longer has its path would be lost, and its rows are out of date. */
  assertNotReplaced(): void {
    if (this.ownFile?.isReplaced())
      throw new AlgebraError(
        'cannot_open',
        `${this.database.name} was deleted or replaced after openIndex opened it.`,
        {
          hint: 'Close this index, and call openIndex again.',
        },
      );
  }

  /** The contract file, which the user may have edited. */
  readContract(): ContractFile {
    return readExistingContract(this.contractPath, this.options.force);
  }

  /** The contract as its file has it once that is up to date. */
  buildContract(
    roles: Settings['roles'] = {},
    settings = readSettings(this.database),
    file = this.readContract(),
  ): LooseContract {
    const seenColumns = getSeenColumns(settings, file);
    return { ...contractOf(settings, file, roles), ...(seenColumns && { seenColumns }) };
  }

  /** Brings the contract file up to date. */
  publish(roles: Settings['roles'] = {}): void {
    const { database, contractPath } = this;
    this.ownFile?.journalMode.saveInitialMode();
    if (contractPath === undefined) return;
    const settings = readSettings(database);
    const file = this.readContract();
    writeContractFile(contractPath, this.buildContract(roles, settings, file));
    this.publications++;
    const changes = {
      published: settings.columns.map(({ name }) => name),
      isUnpublished: undefined,
      dates: undefined,
      allowedColumns: getAllowedColumns(settings, file),
    };
    if (JSON.stringify({ ...settings, ...changes }) !== JSON.stringify(settings))
      inWriteTransaction(database, () => changeSettings(database, changes));
  }

  /** Deletes records with their vectors, and returns how many there were. */
  remove(ids: readonly string[]): number {
    const { database } = this;
    if (!hasIndex(database)) return 0;
    const remove = database.prepare('delete from algebra_records where id = ?');
    return inWriteTransaction(database, () => {
      const deletedCount = ids.reduce((count, id) => count + Number(remove.run([id]).changes), 0);
      if (deletedCount > 0) scheduleErasure(database, 'records');
      if (deletedCount > 0 && readSettings(database).dates) this.publish();
      return deletedCount;
    });
  }
}
