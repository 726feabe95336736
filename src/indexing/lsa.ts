/** The `lsa` embedder in a run of the indexer: the first fit, the folding in of later records, and a new fit. */

import type { EmbedderDeclaration } from '../../dsl/contract/declarations.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import type { Embedder } from '../embed/embedder.js';
import { fitLsa } from '../embed/lsa/fit.js';
import { foldIn, type TermVectors, UNKNOWN } from '../embed/lsa/model.js';
import { Sample } from '../embed/lsa/sample.js';
import { countTerms } from '../embed/lsa/terms.js';
import { firstValue, type SqliteDriver } from '../engines/sqlite/driver.js';
import { embeddingDigest } from './digest.js';
import { bytesOf, type Fit, readFit, readTerms, writeModel } from './lsa-store.js';
import { hasIndex } from './meta.js';
import type { Note } from './notes.js';
import { setting } from './option-names.js';
import type { InputOptions } from './options.js';
import type { Spool } from './spool.js';
import { changeSettings, readSettings } from './store.js';
import { inWriteTransaction, type TransactionGate } from './transaction.js';

/** A run gets a note if the model lacks this share of the words in its new texts. */
const MANY_UNKNOWN = 0.15;

/** It also gets one when the database has this many times the texts that the model was fitted to. */
const MUCH_GROWTH = 2;

const PAGE_ROWS = 256;

const REFIT = 'To fit it again, run algebra index DB --refit, or call index.refit().';

interface Fitted {
  readonly model: TermVectors;
  readonly texts: number;
}

async function fitTo(
  texts: Iterable<string>,
  dimensions: number,
  { signal, onProgress }: InputOptions,
): Promise<Fitted> {
  const sample = new Sample();
  let count = 0;
  for (const text of texts) {
    sample.add(text);
    count++;
  }
  onProgress?.({ done: 0, total: count });
  return { model: await fitLsa(sample.texts, dimensions, { signal }), texts: count };
}

export function requireRefittable(embedder: EmbedderDeclaration | null): void {
  if (embedder?.kind === 'lsa') return;
  const message = `Only the lsa embedder can be fitted again, and this database has ${embedder?.kind ?? 'none'}.`;
  throw new AlgebraError('bad_option', message, {
    hint: `Index into a new database with ${setting('embedder', 'lsa')}.`,
  });
}

function* spooledTexts(spool: Spool): Generator<string> {
  for (const batch of spool.batches(PAGE_ROWS)) for (const { text } of batch) if (text !== null) yield text;
}

/** The records that have a text. They are read one at a time, so the caller may write between them. */
function* storedTexts(database: SqliteDriver): Generator<{ id: string; text: string }> {
  type Row = { id: string; text: string };
  const columns = 'select id, cast(text as text) as text from algebra_records where text is not null';
  const next = database.prepare<Row>(`${columns} and id > ? order by id limit 1`);
  for (let row = database.prepare<Row>(`${columns} order by id limit 1`).get(); row; row = next.get([row.id]))
    yield row;
}

/** Embeds one run's texts. A database with no vectors gets a model that is fitted to those texts. */
export class LsaRun {
  readonly embedder: Embedder = { embed: (texts) => this.embed(texts), timeout: Infinity };
  private words = 0;
  private unknownWords = 0;
  private hasWritten = false;
  /** The stored fit that this run builds on, or that it replaces with `fresh`. */
  private fit: Fit | undefined;
  /** The model that this run fitted to its own texts, if it did. */
  private fresh: Fitted | undefined;
  private readonly isNewDatabase: boolean;

  private constructor(
    private readonly database: SqliteDriver,
    private readonly dimensions: number,
    private readonly options: InputOptions,
  ) {
    this.fit = readFit(database);
    this.isNewDatabase = !hasIndex(database);
  }

  static async start(database: SqliteDriver, dimensions: number, spool: Spool, options: InputOptions): Promise<LsaRun> {
    const run = new LsaRun(database, dimensions, options);
    if (!readSettings(database).hasVectors) run.fresh = await fitTo(spooledTexts(spool), dimensions, options);
    return run;
  }

  private embed(texts: readonly string[]): Float32Array[] {
    const counted = texts.map(countTerms);
    if (this.fresh) return counted.map((counts) => foldIn(counts, this.fresh!.model));
    const model = readTerms(this.database, new Set(counted.flatMap((counts) => [...counts.keys()])), this.dimensions);
    for (const [term, count] of counted.flatMap((counts) => [...counts])) {
      this.words += count;
      if (!model.has(term)) this.unknownWords += count;
    }
    return counted.map((counts) => foldIn(counts, model));
  }

  /** Call this in each transaction that writes vectors. The first one stores a fresh model with them. */
  beforeVectors(): void {
    const { database, fresh } = this;
    // A model that was stored with no vectors may be replaced, but not once another run has used it.
    if (readFit(database)?.id !== this.fit?.id || (fresh && !this.hasWritten && readSettings(database).hasVectors)) {
      const hint = 'Run this again. It goes on from where it stopped.';
      throw new AlgebraError('busy', `Another run fitted the lsa model of ${database.name} meanwhile.`, { hint });
    }
    if (fresh && !this.hasWritten) this.fit = writeModel(database, fresh.model, fresh.texts);
    this.hasWritten = true;
  }

  /** Says so if the model no longer suits the texts that were folded into it. */
  review(note: Note): void {
    if (this.words === 0 || !this.fit) return;
    const share = this.unknownWords / this.words;
    if (share >= MANY_UNKNOWN) {
      note(`The lsa model does not know ${Math.round(100 * share)}% of the words in the new texts. ${REFIT}`);
      return;
    }
    // Counting takes a scan, so it is skipped while the greatest row number shows that there cannot be so many.
    const limit = MUCH_GROWTH * this.fit.texts;
    const exceeds = (sql: string): boolean => Number(firstValue(this.database.prepare(sql))) > limit;
    if (exceeds('select max(algebra_row) from algebra_records') && exceeds('select count(*) from algebra_vectors'))
      note(`The lsa model was fitted when there were ${this.fit.texts} texts, less than half of those now. ${REFIT}`);
  }

  /**
   * Fits a new model to the stored texts, and returns how many there are. The model and all the vectors are replaced in
   * one transaction, which also covers any record that was written during the fit.
   */
  async refit(gate: TransactionGate): Promise<number | undefined> {
    const { database, dimensions, options } = this;
    // A new database has just been fitted to all of its texts.
    if (this.isNewDatabase) return undefined;
    function* texts(): Generator<string> {
      for (const { text } of storedTexts(database)) yield text;
    }
    const fitted = await fitTo(texts(), dimensions, options);
    return gate.pass(() => {
      options.signal?.throwIfAborted();
      return inWriteTransaction(database, () => replaceVectors(database, fitted));
    });
  }
}

function replaceVectors(database: SqliteDriver, { model, texts }: Fitted): number {
  writeModel(database, model, texts);
  changeSettings(database, { dimensions: model.get(UNKNOWN)!.length });
  database.exec('delete from algebra_vectors');
  const insert = database.prepare('insert into algebra_vectors values (?, ?, ?)');
  let count = 0;
  for (const { id, text } of storedTexts(database)) {
    const vector = bytesOf(foldIn(countTerms(text), model));
    insert.run([id, embeddingDigest(text, vector), vector]);
    count++;
  }
  return count;
}
