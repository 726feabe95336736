import type { RelationOperand, Schema } from '../../../compiler/catalog/schema.js';
import type { DataSource } from '../../../compiler/source/data-source.js';
import { drive, type Task } from '../../../compiler/source/task.js';
import type { Id } from '../../../compiler/values/rows.js';
import { IndexCache } from '../../../compiler/vector/index-cache.js';
import type { IndexOptions } from '../../../compiler/vector/vector-index.js';
import { AlgebraError } from '../../../dsl/errors/errors.js';
import { closedError, newStore } from '../engine.js';
import { MemoryCatalog } from './catalog.js';
import { TextIndex } from './keywords/text-index.js';
import type { TokenizerName } from './keywords/tokenizers.js';
import { MemorySource, type SourceOwner, type Version } from './source.js';
import type { MemoryTable, StoredRow } from './table.js';

const ATTEMPTS = 5;

/** Thrown when a task reads after a wait, and the data has changed meanwhile. The engine starts the task again. */
class Stale extends Error {}

/** Tables that are held in this process. A relation's keyword index covers its column with the role `text`. */
export class MemoryEngine implements SourceOwner {
  readonly tables = new Map<string, MemoryTable>();
  readonly indexes: IndexCache;
  readonly history = newStore();
  private readonly textIndexes = new Map<string, TextIndex>();
  private writes = 0;
  private latest: Version | undefined;
  private closed = false;

  /** @param schema Whoever adds a column may replace it, and must then call `write`. */
  constructor(
    public schema: Schema,
    kernel: IndexOptions,
    private readonly tokenizer: TokenizerName,
  ) {
    this.indexes = new IndexCache(kernel);
  }

  /** Deletes some rows and stores others, as one change. A stored row replaces any that has its id. */
  write(table: MemoryTable, stored: readonly StoredRow[], deleted: readonly Id[] = []): void {
    if (this.closed) throw closedError();
    this.latest = undefined;
    table.apply(++this.writes, stored, deleted);
  }

  async transact<T>(task: (source: DataSource) => Task<T>, signal?: AbortSignal): Promise<T> {
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      if (this.closed) throw closedError();
      this.latest ??= { number: this.writes, catalog: new MemoryCatalog(this.tables, this.schema), cache: newStore() };
      try {
        return await drive(task(new MemorySource(this, this.latest)), () => undefined, signal);
      } catch (error) {
        if (!(error instanceof Stale)) throw error;
      }
    }
    throw new AlgebraError('busy', `The records changed during each of ${ATTEMPTS} attempts to run the program.`, {
      hint: 'Try again. A program that reads nothing after its rerank is never disturbed by a write.',
    });
  }

  requireLatest(version: Version): void {
    if (version !== this.latest) throw new Stale();
  }

  textIndex({ name }: RelationOperand): TextIndex {
    if (!this.textIndexes.has(name)) this.textIndexes.set(name, new TextIndex(this.tokenizer));
    return this.textIndexes.get(name)!;
  }

  async close(): Promise<void> {
    this.closed = true;
    this.latest = undefined;
    this.indexes.close();
    this.textIndexes.clear();
    for (const table of this.tables.values()) table.rows.clear();
  }
}
