// biome-ignore-all lint/complexity/noArguments: a rest parameter would let TypeScript accept the extra arguments.

import { existsSync, rmSync } from 'node:fs';
import { resolve } from 'node:path';
import pLimit from 'p-limit';
import { refuseExtra } from '../../dsl/builder/arity.js';
import { copyData } from '../../dsl/builder/copy.js';
import { Expression, type Mask } from '../../dsl/builder/expressions.js';
import type { AsMask, Typed } from '../../dsl/builder/type-errors.js';
import type { EmbedderDeclaration, LooseContract } from '../../dsl/contract/declarations.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import type { Corpus } from '../api/corpus.js';
import { checkOpenOptions, checkOptions, isObject } from '../api/options.js';
import { toSchema } from '../contract/read.js';
import { copyEmbedOptions } from '../embed/app-models.js';
import type { EmbedSource } from '../embed/embedder.js';
import { targetOf } from '../engines/connection-target.js';
import type { SqliteConnection } from '../engines/database-source.js';
import { closedError, messageOf } from '../engines/engine.js';
import { removeOrphanedCodesFiles } from '../engines/sqlite/codes-file.js';
import { firstValue, type SqliteDriver } from '../engines/sqlite/driver.js';
import { translate } from '../engines/sqlite/errors.js';
import { openWritable } from '../engines/sqlite/files.js';
import { FileWatcher } from '../engines/sqlite/identity.js';
import { removeOrphanedPartialFiles } from '../platform/temporary-files.js';
import { contractOf } from './contract-file.js';
import { declareFields, readFields } from './declared-fields.js';
import type { DeclaredFields } from './declared-values.js';
import { Destination, type OwnFile } from './destination.js';
import { deleteWhere, isId, patchInput } from './edits.js';
import { eraseDeletedData } from './erasure.js';
import { badInput, type RawRecord, recordOf } from './input.js';
import { JournalMode } from './journal.js';
import { LiveCorpus } from './live-corpus.js';
import { declared } from './model.js';
import {
  type Fields,
  INDEX_OPTIONS,
  INPUT_OPTIONS,
  type IndexOptions,
  type IndexReport,
  type InputOptions,
} from './options.js';
import type {
  ContractForEmbedder,
  IndexContract,
  IndexPatch,
  IndexRecord,
  RecordId,
  RenamedRecord,
} from './record-types.js';
import { type Inputs, runIndexer } from './run.js';
import { saveCodes } from './save-codes.js';
import { readSettings, type Settings } from './store.js';
import { TransactionGate } from './transaction.js';

/** A declared field may be a getter of the record's class, which a spread leaves out. */
function withGetters(record: unknown, fields: DeclaredFields): unknown {
  if (!isObject(record) || fields.size === 0) return record;
  const inherited = ['id', 'text', 'vector', ...Array.from(fields.values(), ({ name }) => name)].filter(
    (name) => name in record && !(name in Object.prototype) && !Object.hasOwn(record, name),
  );
  return inherited.length > 0
    ? { ...record, ...Object.fromEntries(inherited.map((name) => [name, record[name]])) }
    : record;
}

const copyRecord = (record: unknown): unknown => (isObject(record) ? copyData({ ...record }) : record);

type Records<T> = Iterable<T> | AsyncIterable<T>;
/** Options that name another field as the id, the text or the vector. */
type Renaming = InputOptions &
  ({ readonly id: string | false } | { readonly text: string | readonly string[] } | { readonly vector: string });

/**
 * A SQLite database of records, their vectors and a keyword index. `openIndex` makes one.
 *
 * @example await index.upsert([{ id: 'a', text: 'Ties go by id.', year: 2026 }]);
 */
export class Index<F extends Fields = Fields, Contract = IndexContract<F>> {
  readonly #destination: Destination;
  readonly #release: () => void | Promise<void>;
  readonly #enqueue = pLimit(1);
  #live: LiveCorpus | undefined;
  /** It is set by the first call of `close`. */
  #closed: Promise<void> | undefined;

  /** @internal */
  constructor(destination: Destination, release: () => void | Promise<void>) {
    this.#destination = destination;
    this.#release = release;
  }

  /** The contract of the index as it now is, for `open`. */
  get contract(): LooseContract {
    return this.#destination.buildContract();
  }

  /**
   * A corpus on this index's connection. It sees each write once that is stored, new columns too, and gives no rows while
   * the index is empty. Closing the index closes it.
   *
   * @example const { rows } = await index.corpus.run(top(5, kw('note')), { select: ['text'] });
   */
  get corpus(): Corpus<Contract> {
    if (this.#closed && !this.#live) throw closedError();
    return (this.#closed ? this.#live!.corpus : this.#openCorpus()) as Corpus<never>;
  }

  /** Reads files of records or text, folders, `-` for standard input, or with `table`, a table. */
  async add(inputs: string | URL | readonly (string | URL)[], options: InputOptions = {}): Promise<IndexReport> {
    refuseExtra('add', arguments, 2, 'Pass the inputs as one list, as in add([a, b], options).');
    const listed = [inputs].flat();
    const { database, home } = this.#destination;
    return this.#run(options, async function* (note, own) {
      // The readers are loaded here, so that an app or a command that only searches starts without them.
      const { openInputs, pathOf } = await import('./read/inputs.js');
      yield* openInputs(listed.map(pathOf), database, home, own, note);
    });
  }

  /** Adds or replaces records whose id, text or vector is in a field that the options name. */
  upsert(records: Records<RenamedRecord<F>>, options: Renaming): Promise<IndexReport>;
  /** Adds records, and replaces those whose ids exist. Each has an `id`, a `text`, and any other fields. */
  upsert(records: Records<IndexRecord<F>>, options?: InputOptions): Promise<IndexReport>;
  async upsert(records: Records<object>, options: InputOptions = {}): Promise<IndexReport> {
    refuseExtra('upsert', arguments, 2, 'Pass the records as one list, as in upsert([a, b], options).');
    // Copy an array now, because the caller may change it while this call waits for earlier ones. Any other iterable is
    // read only when this call's turn comes.
    const { fields } = this.#destination;
    const listed = Array.isArray(records) ? records.map((record) => copyRecord(withGetters(record, fields))) : records;
    async function* numbered(): AsyncGenerator<RawRecord> {
      if (
        !(Symbol.iterator in Object(records) || Symbol.asyncIterator in Object(records)) ||
        typeof records === 'string'
      )
        throw badInput('upsert', 'this is not a list of records', 'Write upsert([{ id, text }]).');
      let count = 0;
      for await (const record of listed) yield recordOf(`record ${++count}`, withGetters(record, fields));
    }
    return this.#run(options, () => [
      { name: 'record', origin: '', form: 'values', mirrored: false, isFromCode: true, records: numbered() },
    ]);
  }

  /**
   * Changes some fields of a record, and keeps the rest. A field that is `null` is cleared. The text is embedded again
   * only if it has changed. It is an error if there is no such record.
   *
   * @example await index.update('z', { year: 2027 });
   */
  async update(id: RecordId, patch: IndexPatch<F>, options: Pick<InputOptions, 'signal'> = {}): Promise<IndexReport> {
    refuseExtra('update', arguments, 3, 'Put all the fields in one object, as in update(id, { text, year }).');
    checkOptions(options, { signal: INPUT_OPTIONS.signal });
    const own = copyRecord(withGetters(patch, this.#destination.fields));
    return this.#run(options, () => [patchInput(this.#destination.database, id, own)]);
  }

  /** Fits the `lsa` embedder again to all the records, and replaces its model and every vector in one transaction. */
  async refit(options: Pick<InputOptions, 'signal' | 'onProgress'> = {}): Promise<IndexReport> {
    refuseExtra('refit', arguments, 1, 'Write refit(), or refit({ signal }).');
    checkOptions(options, { signal: INPUT_OPTIONS.signal, onProgress: INPUT_OPTIONS.onProgress });
    return this.upsert([], { ...options, refit: true });
  }

  /**
   * Deletes the records that have these ids, or that are in a mask, and returns how many there were. A mask that is probably
   * a mistake, such as one with a path at which no record has a value, is refused.
   *
   * @example await index.delete(column('text').contains('first'));
   */
  async delete<T extends Typed = Typed<'mask'>>(records: readonly RecordId[] | AsMask<T>): Promise<number> {
    refuseExtra(
      'delete',
      arguments,
      1,
      "Pass the ids as one list, as in delete(['a', 'b']), or join two masks with and.",
    );
    const listed: unknown = copyData(records);
    return this.#inTurn(async (gate) => {
      if (listed instanceof Expression) return deleteWhere(this.#destination, this.#openCorpus(), listed as Mask, gate);
      // Text is never read as a mask, since an id that was passed without its list could be one.
      if (!Array.isArray(listed) || !listed.every(isId))
        throw badInput('delete', 'this is not a list of ids', "Write delete(['a']), or pass a mask from the builder.");
      return this.#destination.remove(listed.map(String));
    });
  }

  /**
   * Waits for the changes under way, closes `corpus`, and erases what remains of deleted and replaced records. If `openIndex`
   * opened the connection, this closes it, and saves the codes of a large matrix beside the database.
   */
  close(): Promise<void> {
    if (this.#closed) return this.#closed.catch(() => undefined);
    this.#closed = this.#enqueue(async () => {
      await this.#live?.corpus.close();
      await this.#release();
    });
    return this.#closed;
  }

  /** If the app has closed the corpus itself, the index makes another. */
  #openCorpus(): Corpus {
    if (!this.#live || this.#live.isClosed) this.#live = new LiveCorpus(this.#destination);
    return this.#live.corpus;
  }

  #inTurn<T>(work: (gate: TransactionGate) => Promise<T>, signal?: AbortSignal): Promise<T> {
    if (this.#closed) return Promise.reject(closedError());
    const { database } = this.#destination;
    const gate = new TransactionGate(database, signal);
    return this.#enqueue(() =>
      gate.pass(() => {
        this.#destination.assertNotReplaced();
        return work(gate);
      }),
    ).catch((error) => {
      if (!(error instanceof Error && 'syscall' in error && 'path' in error)) throw translate(error, database);
      throw badInput(String(error.path), `this could not be read (${messageOf(error)})`, 'Check its permissions.');
    });
  }

  #run(given: InputOptions, inputs: Inputs): Promise<IndexReport> {
    const options = copyData(given);
    return this.#inTurn((gate) => runIndexer(this.#destination, inputs, options, gate), options?.signal);
  }
}

/** @param initialChangeCount The connection's `total_changes()` before the index wrote anything. */
async function closeAndSaveCodes(
  database: SqliteDriver,
  close: () => void,
  initialChangeCount: unknown,
): Promise<void> {
  let settings: Settings | undefined;
  try {
    eraseDeletedData(database);
    if (countChanges(database) !== initialChangeCount && !database.isTemporary) settings = readSettings(database);
  } catch (error) {
    throw translate(error, database);
  } finally {
    close();
  }
  if (settings?.dimensions) await saveCodes(database.name, toSchema(contractOf(settings, { operands: {} })));
}

/** SQLite keeps the write-ahead log of a file that has lost its path, and would apply it to the next file there. */
function closeReplaced(database: SqliteDriver): void {
  try {
    database.exec('pragma wal_checkpoint(truncate)');
  } finally {
    database.close();
  }
}

const countChanges = (database: SqliteDriver): unknown => firstValue(database.prepare('select total_changes()'));

/**
 * Opens a SQLite database for indexing, and creates it if need be. The index keeps to tables named `algebra_…`.
 *
 * @example
 * const index = await openIndex('notes.db');
 * await index.add('./docs');
 * await index.close();
 */
export async function openIndex<
  const F extends Fields = Fields,
  Kind extends EmbedderDeclaration['kind'] = EmbedderDeclaration['kind'],
>(
  source: string | URL | SqliteConnection,
  options: IndexOptions<F, EmbedSource, Kind> = {},
): Promise<Index<F, ContractForEmbedder<IndexContract<F>, Kind>>> {
  checkOptions(options, INDEX_OPTIONS);
  checkOpenOptions({ limits: options.limits, kernel: options.kernel });
  declared(options);
  const own = copyEmbedOptions(options);
  const fields = readFields(own.fields);
  const prepared = (database: SqliteDriver, ownFile?: OwnFile): Destination => {
    const destination = new Destination(database, own, fields, ownFile);
    if (!database.isTemporary) removeOrphanedCodesFiles(database.name);
    if (destination.contractPath) removeOrphanedPartialFiles(destination.contractPath);
    if (!own.fields) return destination;
    // A contract file of other tables is refused before anything is written.
    destination.readContract();
    if (declareFields(database, fields)) destination.publish();
    return destination;
  };
  const target = targetOf(source);
  if (target.kind === 'sqlite') {
    try {
      return new Index(prepared(target.driver), () => eraseDeletedData(target.driver));
    } catch (error) {
      throw translate(error, target.driver);
    }
  }
  if (target.kind === 'kysely')
    throw new AlgebraError('bad_option', 'Only a SQLite database can be indexed, and not through a Kysely.', {
      hint: 'Pass the SQLite connection that it wraps, or the path of the file.',
    });
  if (target.kind !== 'file')
    throw new AlgebraError('bad_option', 'Only a SQLite database can be indexed.', {
      hint: 'On a server, fill the tables yourself.',
    });
  const { path } = target;
  const existed = existsSync(path);
  const database = await openWritable(path);
  let close = (): void => database.close();
  try {
    readSettings(database);
    const journalMode = new JournalMode(database);
    journalMode.enableWal();
    close = () => {
      const isEmpty = database.prepare('select 1 from sqlite_schema').get() === undefined;
      journalMode.restore();
      database.close();
      if (isEmpty && !existed && !database.isTemporary) rmSync(database.name, { force: true });
    };
    const initialChangeCount = countChanges(database);
    const watcher = database.isTemporary ? undefined : new FileWatcher(resolve(path));
    const isReplaced = (): boolean => watcher?.check(database) === false;
    return new Index(prepared(database, { journalMode, isReplaced }), () =>
      isReplaced() ? closeReplaced(database) : closeAndSaveCodes(database, close, initialChangeCount),
    );
  } catch (error) {
    close();
    throw translate(error, database);
  }
}
