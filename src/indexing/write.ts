/** Moves spooled records into the database. A record, its vector and its keywords always change in one transaction. */

import { isDeepStrictEqual } from 'node:util';
import { AlgebraError } from '../../dsl/errors/errors.js';
import type { SqliteDriver } from '../engines/sqlite/driver.js';
import { quoted } from '../engines/sqlite/names.js';
import { digestOf, embeddingDigest, embeddingDigestRange, isEmbeddingOf, type StoredVector } from './digest.js';
import { type EmbeddingJob, embedTexts, RESUMABLE } from './embedding.js';
import { scheduleErasure } from './erasure.js';
import type { Plain } from './fields.js';
import { badInput, type Input, missingRecord, nameKey, type Patch, shown } from './input.js';
import type { Layout } from './layout.js';
import { hasIndex } from './meta.js';
import { requireSize } from './model.js';
import type { Note } from './notes.js';
import { option, setting } from './option-names.js';
import type { IndexReport, InputOptions } from './options.js';
import type { Cell } from './profile.js';
import { allocateRecordIds } from './row-ids.js';
import type { SpooledRecord } from './spool.js';
import { changeSettings, readSettings, type Settings } from './store.js';
import { type RecordRow, saveTextFields } from './text-fields.js';
import { inWriteTransaction, type TransactionGate } from './transaction.js';

export type Counts = Omit<IndexReport, 'notes'>;

const CHOSEN = ['embedder', 'columns', 'roles', 'tokenizer'] as const;
type Chosen = Pick<Settings, (typeof CHOSEN)[number]> & Partial<Settings>;

interface Change extends SpooledRecord {
  readonly cells: readonly Cell[];
  readonly digest: Buffer;
  readonly isNew: boolean;
  /** True if a stored record has another text or vector. */
  readonly replacesContent: boolean;
}

type StoredRecord = RecordRow & { readonly algebra_digest: Buffer | null };

/** A column's affinity may have turned a number into text, or an integer into a real. */
function isSameCell(stored: unknown, cell: Cell): boolean {
  if (cell === null) return stored === null || stored === undefined;
  return stored !== null && !Buffer.isBuffer(stored) && String(stored) === String(cell);
}

export class Writer {
  readonly counts: Counts = { added: 0, updated: 0, unchanged: 0, deleted: 0, embedded: 0, skipped: 0 };
  private readonly keys: readonly string[];
  /** True if the spooled ids are only row numbers, and each record gets a new id when it is stored. */
  private readonly allocatesIds: boolean;

  /**
   * @param settings The settings to store. They go in with the first batch, so an earlier failure changes nothing.
   * @param base The stored settings from which `settings` were derived. It is undefined after the first batch.
   */
  constructor(
    private readonly database: SqliteDriver,
    private readonly layout: Layout,
    private readonly settings: Chosen,
    private base: Chosen | undefined,
    private readonly job: EmbeddingJob,
    private readonly inputs: readonly Input[],
    private readonly options: InputOptions,
    private readonly note: Note,
  ) {
    this.keys = layout.columns.map(({ name }) => nameKey(name));
    this.allocatesIds = options.id === false && inputs.some(({ isFromCode }) => isFromCode);
  }

  /** Whether the new record has every field value that the stored one has. */
  keepsFields(stored: RecordRow, record: SpooledRecord): boolean {
    const cells = this.cellsOf(record);
    return this.layout.columns.every(({ name }, i) => stored[name] == null || isSameCell(stored[name], cells[i]!));
  }

  async write(batch: readonly SpooledRecord[], gate: TransactionGate): Promise<void> {
    const { counts } = this;
    // The comparison passes the gate too: a record must not count as unchanged because of an uncommitted write.
    const changes = await gate.pass(() => this.changesIn(batch));
    const { vectors, refused } = await this.vectorsFor(changes);
    const accepted = changes.filter((change) => !refused.has(change));
    const batchInputs = new Set(batch.map(({ inputIndex }) => this.inputs[inputIndex]!));
    await gate.pass(() => this.store(accepted, vectors, batchInputs));
    this.base = undefined;
    for (const { isNew } of accepted) counts[isNew ? 'added' : 'updated']++;
    counts.skipped += refused.size;
    counts.unchanged += batch.length - changes.length;
  }

  /** Sets only the columns that the patch names, so that it keeps what another connection has written to the others. */
  async patch(row: SpooledRecord, { hasText, baseText }: Patch, gate: TransactionGate): Promise<void> {
    const { database, layout } = this;
    const { id, text } = row;
    const cells = this.cellsOf(row);
    // A field with a reserved name has a column with a prefix, so the columns are found through the converters.
    const assigned: [name: string, cell: Cell][] = layout.columns.flatMap(({ name }, i) =>
      layout.converters[0]!.has(this.keys[i]!) ? [[name, cells[i]!]] : [],
    );
    if (hasText) assigned.push(['text', text]);
    const { vectors } = await this.vectorsFor([row]);
    const vector = vectors.get(row);
    const apply = (): boolean => {
      const before = this.lookup<StoredRecord>('select * from algebra_records where id = ?')(id);
      if (!before) throw missingRecord(id);
      if (baseText !== undefined && before.text !== baseText)
        throw new AlgebraError('busy', `Another connection changed the text of ${shown(id)} during this update.`, {
          hint: 'Nothing has been changed. Call update again.',
        });
      const changed = assigned.filter(([name, cell]) => !isSameCell(before[name], cell));
      if (changed.length > 0) {
        const sql = `update algebra_records set ${changed.map(([name]) => `${quoted(name)} = ?`)} where id = ?`;
        database.prepare(sql).run([...changed.map(([, cell]) => cell), id]);
      }
      const storedVector = this.lookup<StoredVector>('select digest, vector from algebra_vectors where id = ?')(id);
      const hasNewVector = (hasText || vector !== undefined) && !this.isSameVector(storedVector, row);
      if (hasNewVector) this.vectorWriter()(row, vector);
      if (hasNewVector || (hasText && before.text !== text)) scheduleErasure(database, 'records');
      else if (changed.length > 0) scheduleErasure(database, 'fields');
      return hasNewVector || changed.length > 0;
    };
    const isChanged = await gate.pass(() => this.commit(vectors, apply));
    this.counts[isChanged ? 'updated' : 'unchanged']++;
  }

  /** Runs `work` in a transaction, after checking the size of the vectors and storing the settings. */
  private commit<T>(vectors: ReadonlyMap<SpooledRecord, Buffer>, work: () => T): T {
    const { database } = this;
    return inWriteTransaction(database, () => {
      const stored = readSettings(database);
      this.requireUndisturbed(stored);
      let { hasVectors, dimensions } = stored;
      for (const [{ place }, vector] of vectors) {
        requireSize({ ...stored, hasVectors, dimensions }, vector.length / 4, place);
        [hasVectors, dimensions] = [true, vector.length / 4];
      }
      changeSettings(database, { ...(this.base && this.settings), dimensions });
      this.job.beforeVectors();
      return work();
    });
  }

  private store(
    changes: readonly Change[],
    vectors: ReadonlyMap<SpooledRecord, Buffer>,
    batchInputs: Iterable<Input>,
  ): void {
    const { database } = this;
    this.commit(vectors, () => {
      saveTextFields(database, batchInputs, this.options);
      const columns = [
        'text',
        'algebra_origin',
        'algebra_digest',
        ...this.layout.columns.map(({ name }) => quoted(name)),
      ];
      const record =
        database.prepare(`insert into algebra_records(id, ${columns}) values (?${', ?'.repeat(columns.length)})
        on conflict(id) do update set ${columns.map((name) => `${name} = excluded.${name}`)}`);
      const writeVector = this.vectorWriter();
      const newIds = this.allocatesIds ? allocateRecordIds(database, changes.length) : [];
      for (const [i, change] of changes.entries()) {
        const { text, origin, digest, cells } = change;
        const id = newIds[i] ?? change.id;
        record.run([id, text, origin, digest, ...cells]);
        writeVector({ ...change, id }, vectors.get(change));
      }
      if (changes.some(({ isNew }) => !isNew))
        scheduleErasure(database, changes.some(({ replacesContent }) => replacesContent) ? 'records' : 'fields');
    });
  }

  private isSameVector(stored: StoredVector | undefined, { text, vector }: SpooledRecord): boolean {
    if (vector) return Buffer.isBuffer(stored?.vector) && stored.vector.equals(vector);
    if (text === null || this.settings.embedder?.kind === 'none') return stored === undefined;
    return stored !== undefined && isEmbeddingOf(text, stored);
  }

  private vectorWriter(): (row: SpooledRecord, vector: Buffer | undefined) => void {
    const set = this.database.prepare('insert or replace into algebra_vectors values (?, ?, ?)');
    const drop = this.database.prepare('delete from algebra_vectors where id = ?');
    return ({ id, text, vector: given }, vector) => {
      if (vector) set.run([id, given ? null : embeddingDigest(text!, vector), vector]);
      else drop.run([id]);
    };
  }

  private cellsOf({ fields, inputIndex }: SpooledRecord): Cell[] {
    const values = new Map<string, Plain>(JSON.parse(fields));
    const converters = this.layout.converters[inputIndex]!;
    return this.keys.map((key) => (values.has(key) ? converters.get(key)!(values.get(key)!) : null));
  }

  /** Another run may have changed the settings while this one waited for its embedder. */
  private requireUndisturbed(stored: Chosen): void {
    const { base, settings } = this;
    const isSame = (other: Chosen): boolean => CHOSEN.every((name) => isDeepStrictEqual(stored[name], other[name]));
    const stillFits =
      isDeepStrictEqual(stored.embedder, settings.embedder) &&
      isDeepStrictEqual(stored.columns.slice(0, settings.columns.length), settings.columns);
    if (base ? isSame(base) || isSame(settings) : stillFits) return;
    throw new AlgebraError(
      'busy',
      `Another run changed the columns or the embedder of ${this.database.name} meanwhile.`,
      {
        hint: 'Run this again. It goes on from where it stopped.',
      },
    );
  }

  private changesIn(batch: readonly SpooledRecord[]): Change[] {
    const recordOf = this.lookup<StoredRecord>('select * from algebra_records where id = ?');
    const vectorOf = this.lookup<StoredVector>('select digest, vector from algebra_vectors where id = ?');
    return batch.flatMap((row) => {
      const cells = this.cellsOf(row);
      const filled = cells.flatMap((cell, i) => (cell === null ? [] : [this.keys[i], String(cell)]));
      const digest = digestOf(JSON.stringify([row.text, row.origin, filled]), row.vector ?? '');
      const before = this.allocatesIds ? undefined : recordOf(row.id);
      if (row.origin && before?.algebra_origin && before.algebra_origin !== row.origin) {
        const [now, earlier] = [row.origin, before.algebra_origin].map((origin) => origin.replace(/^\w+:+/, ''));
        if (before.text === row.text)
          this.note(
            `${now} replaces records of the same id and text, which came from ${earlier}. Their other fields are now its own.`,
          );
        else
          this.note(`${row.place} replaces the record ${shown(row.id)}, which came from ${earlier}.`, {
            kind: `replaces ${earlier}`,
            place: row.place,
          });
      }
      // The digest covers what the indexer last wrote. The user may have changed the row by SQL since then, so its
      // values are compared too.
      const hasSameContent = before?.text === row.text && this.isSameVector(vectorOf(row.id), row);
      const isUnchanged =
        before?.algebra_digest?.equals(digest) &&
        hasSameContent &&
        before.algebra_origin === row.origin &&
        this.layout.columns.every(({ name }, i) => isSameCell(before[name], cells[i]!));
      return isUnchanged
        ? []
        : [{ ...row, cells, digest, isNew: !before, replacesContent: before !== undefined && !hasSameContent }];
    });
  }

  /** A text that the database has already embedded, under any id, is not embedded again. */
  private async vectorsFor(
    changes: readonly SpooledRecord[],
  ): Promise<{ vectors: Map<SpooledRecord, Buffer>; refused: Set<SpooledRecord> }> {
    if (this.settings.embedder?.kind === 'none') return { vectors: new Map(), refused: new Set() };
    const storedEmbeddingOf = this.storedEmbeddings();
    const needy = changes.filter(({ text, vector }) => text !== null && !vector);
    const stored = new Map(needy.map(({ text }) => [text!, storedEmbeddingOf(text!)]));
    const missing = needy.filter(({ text }) => !stored.get(text!));
    const made = await embedTexts(this.job, new Map(missing.map(({ text, place }) => [text!, place])));
    this.counts.embedded += [...made.values()].filter(Buffer.isBuffer).length;

    const [vectors, refused] = [new Map<SpooledRecord, Buffer>(), new Set<SpooledRecord>()];
    for (const change of changes) {
      const { text, place } = change;
      const outcome = change.vector ?? (text === null ? undefined : (stored.get(text) ?? made.get(text)));
      if (outcome instanceof AlgebraError) {
        const problem = `the model refused its text of ${text?.length} characters. ${outcome.message.replace(/\.$/, '')}`;
        const hint = `Shorten it (for a document, with ${option('chunkSize')}), or pass ${setting('skipBadRows', true)} to leave such rows out. ${RESUMABLE}`;
        if (!this.options.skipBadRows) throw badInput(place, problem, hint);
        this.note(`${place} was left out: ${problem}.`, { kind: 'refused text', place });
        refused.add(change);
      } else if (outcome) vectors.set(change, outcome);
    }
    return { vectors, refused };
  }

  /** Returns a function that finds a stored embedding of a text. It passes over any that SQL has changed. */
  private storedEmbeddings(): (text: string) => Buffer | undefined {
    const sql = 'select digest, vector from algebra_vectors where digest between ? and ?';
    const statement = hasIndex(this.database) ? this.database.prepare<StoredVector>(sql) : undefined;
    return (text) => {
      for (const stored of statement?.iterate(embeddingDigestRange(text)) ?? [])
        if (isEmbeddingOf(text, stored)) return stored.vector as Buffer;
      return undefined;
    };
  }

  private lookup<Row>(sql: string): (value: string) => Row | undefined {
    const statement = hasIndex(this.database) ? this.database.prepare<Row>(sql) : undefined;
    return (value) => statement?.get([value]);
  }
}
