/** The records of one corpus in memory. Each write is validated and embedded first, and then applied all at once. */

import pLimit from 'p-limit';
import type { KeyType, Storage } from '../../compiler/catalog/table-info.js';
import { type Id, showId } from '../../compiler/values/rows.js';
import { decodeVector } from '../../compiler/values/stored-vector.js';
import type { IndexOptions, KernelOptions } from '../../compiler/vector/vector-index.js';
import { type Connection, connectionOn } from '../api/connection.js';
import { embedderWith, type Models } from '../embed/embedder.js';
import { MODEL_TABLE, type TermVectors } from '../embed/lsa/model.js';
import { type Cell, idOf } from '../engines/memory/cells.js';
import { MemoryEngine } from '../engines/memory/engine.js';
import { MemoryTable, type StoredRow } from '../engines/memory/table.js';
import { badInput, nameKey } from '../indexing/input.js';
import type { FieldType } from '../indexing/options.js';
import { isSameData } from '../platform/same-data.js';
import { Batch } from './batch.js';
import { type Columns, declaredColumns, extendColumns } from './columns.js';
import { contractOf, type MemoryContract, type Settings, schemaOf, TABLE, VECTOR_COLUMN } from './contract.js';
import type { RecordsOptions, UpsertOptions, UpsertReport } from './options.js';
import { type Model, vectorsFor } from './vectors.js';

/** What differs between Node and a browser. */
export interface Platform {
  readonly models: Models;
  kernel(given: Partial<KernelOptions>): IndexOptions;
  /** Called with a signal to which every run in progress will listen. */
  allowListeners?(signal: AbortSignal): void;
}

const STORAGES: Partial<Record<FieldType, Storage>> = { integer: 'integer', boolean: 'integer', number: 'number' };
/** The positions of the columns that every corpus has. */
const [TEXT, VECTOR] = [1, 2];

const bytesOf = ({ buffer, byteOffset, byteLength }: Float32Array): Uint8Array =>
  new Uint8Array(buffer, byteOffset, byteLength);

function commonIdType({ entries }: Batch, known: KeyType | undefined): KeyType | undefined {
  let common = known;
  for (const { id, place } of entries.values()) {
    const type = typeof id === 'string' ? 'text' : 'integer';
    common ??= type;
    if (type === common) continue;
    const problem = `the id ${showId(id)} is ${type === 'text' ? 'text, and the others are numbers' : 'a number, and the others are text'}`;
    throw badInput(place, problem, 'Give all the ids one type.');
  }
  return common;
}

export class RecordStore {
  /** These two are replaced when a write changes the contract. */
  connection: Connection;
  contract: MemoryContract;
  private settings: Settings = {
    columns: [],
    paths: [],
    roles: {},
    idType: undefined,
    dimensions: undefined,
    embedder: undefined,
  };
  private model: Model | undefined;
  private readonly engine: MemoryEngine;
  private readonly table = new MemoryTable('id');
  /** The stored vectors that the embedder made, as opposed to those that came with their records. */
  private readonly embeddings = new WeakSet<Uint8Array>();
  private readonly closing = new AbortController();
  private readonly enqueue = pLimit(1);
  /** The number of records that have been given so far. It is undefined before the first call. */
  private given: number | undefined;

  constructor(
    private readonly options: RecordsOptions,
    private readonly platform: Platform,
  ) {
    this.contract = contractOf(this.settings);
    const kernel = platform.kernel({ ...options.kernel, memoryBudget: options.kernel?.memoryBudget ?? 0 });
    this.engine = new MemoryEngine(schemaOf(this.contract), kernel, options.tokenizer ?? 'porter');
    this.engine.tables.set(TABLE, this.table);
    this.connection = this.connect();
    platform.allowListeners?.(this.closing.signal);
  }

  /** The records are read before this returns, so the caller may change them at once. */
  upsert(records: Iterable<unknown>, { signal, onProgress }: UpsertOptions): Promise<UpsertReport> {
    const { options } = this;
    const batch = new Batch(records, options, this.given ?? 0);
    const declared = this.given === undefined ? declaredColumns(options, batch) : undefined;
    if (!this.given) batch.requireNamedFields();
    this.given = (this.given ?? 0) + batch.size;
    return this.inTurn(() => this.store(batch, declared ?? this.settings, { signal, onProgress }));
  }

  delete(given: readonly Id[]): Promise<number> {
    return this.inTurn(() => {
      const ids = new Set(given.map((id) => idOf(id, this.settings.idType ?? 'text')));
      const stored = [...ids].filter((id) => this.table.rows.has(id));
      if (stored.length > 0) this.engine.write(this.table, [], stored);
      return stored.length;
    });
  }

  /** Writes take effect in the order of their calls, however long each waits for the embedder. */
  private inTurn<T>(work: () => T | Promise<T>): Promise<T> {
    return this.enqueue(() => {
      this.closing.signal.throwIfAborted();
      return work();
    });
  }

  private async store(batch: Batch, before: Columns, call: UpsertOptions): Promise<UpsertReport> {
    const { options, table } = this;
    const idType = commonIdType(batch, this.settings.idType);
    const extended = batch.size > 0 ? extendColumns(before, batch, options) : undefined;
    const { byId, embedded, ...model } = await vectorsFor(batch, {
      ...call,
      options,
      models: this.platform.models,
      model: this.model,
      closing: this.closing.signal,
      storedEmbedding: (id, text) => this.storedEmbedding(id, text),
    });
    call.signal?.throwIfAborted();

    const { columns, paths, untyped, roles } = extended ?? before;
    // Until a vector is stored, the first records may still bring their own, so a query may have any size.
    const dimensions = this.model || byId.size > 0 ? model.dimensions : undefined;
    const settings = { columns, paths, untyped, roles, idType, embedder: model.embedder, dimensions };
    const positions = this.adopt(settings);
    if (model.lsa && !this.model) this.storeLsa(model.lsa);
    if (byId.size > 0) this.model = model;
    const rows = Array.from(batch.entries.values(), ({ id, text, vector: own, values }): StoredRow => {
      const vector = byId.has(id) ? bytesOf(byId.get(id)!) : null;
      if (vector && !own) this.embeddings.add(vector);
      const cells: Cell[] = [id, text, vector, ...columns.map(() => null)];
      for (const [key, value, isLiteral] of values)
        cells[positions.get(key)!] = extended!.converters.get(key)!(value, isLiteral);
      return { id, cells };
    });
    const updated = rows.filter(({ id }) => table.rows.has(id)).length;
    this.engine.write(table, rows);
    return { added: rows.length - updated, updated, embedded, notes: batch.notes.list() };
  }

  /** Makes the table and the contract follow the settings. Returns the position of each column, by its `nameKey`. */
  private adopt(settings: Settings): Map<string, number> {
    const { table } = this;
    const contract = contractOf(settings);
    if (!isSameData(contract, this.contract)) {
      this.engine.schema = schemaOf(contract);
      this.contract = contract;
      this.connection = this.connect();
    }
    this.settings = settings;
    table.declare('id', settings.idType ?? 'text');
    table.declare('text', 'text');
    table.declare(VECTOR_COLUMN, 'bytes');
    return new Map(
      settings.columns.map(({ name, type }) => [
        nameKey(name),
        table.declare(name, STORAGES[type ?? 'text'] ?? 'text'),
      ]),
    );
  }

  private connect(): Connection {
    const { engine, options, closing } = this;
    const embedder = embedderWith(this.platform.models, engine.schema.embedder, options);
    return {
      ...connectionOn(engine, engine.schema, this.contract, options, embedder),
      closing,
      current: () => this.connection,
    };
  }

  private storedEmbedding(id: Id, text: string): Float32Array | undefined {
    const cells = this.table.rows.get(id)?.cells;
    const isCurrent = cells?.[TEXT] === text && this.embeddings.has(cells[VECTOR] as Uint8Array);
    return isCurrent ? (decodeVector(cells[VECTOR]) as Float32Array) : undefined;
  }

  /** A query is folded into the model that the run reads from this table, as it is in a database. */
  private storeLsa(model: TermVectors): void {
    const terms = new MemoryTable('term');
    terms.declare('term', 'text');
    terms.declare('vector', 'bytes');
    this.engine.tables.set(MODEL_TABLE, terms);
    this.engine.write(
      terms,
      Array.from(model, ([id, vector]) => ({ id, cells: [id, bytesOf(vector)] })),
    );
  }
}
