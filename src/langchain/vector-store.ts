import { randomUUID } from 'node:crypto';
import type { Callbacks } from '@langchain/core/callbacks/manager';
import { Document, type DocumentInterface } from '@langchain/core/documents';
import type { EmbeddingsInterface } from '@langchain/core/embeddings';
import { type MaxMarginalRelevanceSearchOptions, VectorStore } from '@langchain/core/vectorstores';
import type { Warning } from '../../compiler/values/warning.js';
import { copyData } from '../../dsl/builder/copy.js';
import type { Mask, Scored } from '../../dsl/builder/expressions.js';
import { rows as listRows } from '../../dsl/builder/listing.js';
import { param } from '../../dsl/builder/queries.js';
import { mmr, top } from '../../dsl/builder/scores.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import { atLeast, type Check, checkOptions, EMBED_OPTIONS, FUNCTION, isObject } from '../api/options.js';
import { closedError } from '../engines/engine.js';
import { type Index, openIndex } from '../indexing/index.js';
import { INDEX_OPTIONS, type IndexOptions } from '../indexing/options.js';
import { isEmptyFilter, type MetadataFilter, maskOf } from './filter.js';

/**
 * The options of `AlgebraVectorStore`. All but `database` and `onWarning` are those of `openIndex`.
 *
 * @example const options: AlgebraVectorStoreOptions = { database: 'documents.db', batchSize: 64 };
 */
export interface AlgebraVectorStoreOptions extends Omit<IndexOptions, 'embed' | 'endpoint' | 'fields'> {
  /** The path of a SQLite file, or your own connection. By default the documents are kept in memory. */
  readonly database?: Parameters<typeof openIndex>[0];
  /** Called with each warning of a search, such as that no document has a key which the filter names. */
  readonly onWarning?: (warning: Warning) => void;
}

type Filter = MetadataFilter | Mask;
type AddOptions = { readonly ids?: readonly string[] };

const FIELDS = { metadata: 'json' } as const;

/** `maskOf` and `openIndex` have errors of their own. */
const CHECKED_LATER: Check = ['', () => true];
const IDS: Check = [
  'a list of strings',
  (value) => Array.isArray(value) && value.every((id) => typeof id === 'string'),
];
const LAMBDA: Check = ['a number from 0 to 1', (value) => typeof value === 'number' && value >= 0 && value <= 1];
const { embed: _embed, endpoint: _endpoint, fields: _fields, ...SHARED_OPTIONS } = INDEX_OPTIONS;

function requireOneEach(name: string, given: readonly unknown[], count: number): void {
  if (!Array.isArray(given) || given.length !== count)
    throw new AlgebraError('bad_argument', `There are ${count} documents and ${given?.length ?? 'no'} ${name}.`, {
      hint: 'Give one for each document, in the same order.',
    });
}

function recordsOf(
  documents: readonly DocumentInterface[],
  options: AddOptions,
): { id: string; text: string; metadata: object }[] {
  checkOptions(options, { ids: IDS });
  const isDocument = (each: DocumentInterface): boolean =>
    typeof each?.pageContent === 'string' && isObject(each.metadata ?? {});
  if (!Array.isArray(documents) || !documents.every(isDocument))
    throw new AlgebraError('bad_argument', 'This is not a list of documents.', {
      hint: 'Each needs a string as its pageContent, and an object as its metadata.',
    });
  if (options.ids) requireOneEach('ids', options.ids, documents.length);
  return documents.map(({ id, pageContent, metadata }, i) => ({
    id: options.ids?.[i] ?? id ?? randomUUID(),
    text: pageContent,
    metadata: copyData(metadata ?? {}),
  }));
}

/**
 * A LangChain vector store on an index. Searches are exact, and a score is a cosine similarity, so higher is better.
 *
 * @example
 * const store = await AlgebraVectorStore.fromTexts(['Ties go by id.'], { source: 'manual' }, embeddings);
 * await store.similaritySearch('ties', 4, { source: 'manual' });
 * await store.close();
 */
export class AlgebraVectorStore extends VectorStore {
  declare FilterType: Filter;
  readonly #options: AlgebraVectorStoreOptions;
  #index: Promise<Index<typeof FIELDS>> | undefined;
  #isClosed = false;

  static override lc_name(): string {
    return 'AlgebraVectorStore';
  }

  /** The database is opened at the first call that needs it. */
  constructor(embeddings: EmbeddingsInterface, options: AlgebraVectorStoreOptions = {}) {
    if (typeof embeddings?.embedQuery !== 'function' || !EMBED_OPTIONS.embed[1](embeddings))
      throw new AlgebraError('bad_argument', "The first argument must be LangChain's embeddings.", {
        hint: 'Write new AlgebraVectorStore(embeddings, { database }).',
      });
    checkOptions(options, { ...SHARED_OPTIONS, database: CHECKED_LATER, onWarning: FUNCTION });
    super(embeddings, {});
    this.#options = copyData(options);
  }

  static override async fromDocuments(
    documents: DocumentInterface[],
    embeddings: EmbeddingsInterface,
    options: AlgebraVectorStoreOptions = {},
  ): Promise<AlgebraVectorStore> {
    const store = new this(embeddings, options);
    await store.addDocuments(documents).catch((error) => store.close().then(() => Promise.reject(error)));
    return store;
  }

  /** @param metadatas One object for each text, or one for them all. An empty list gives no text any. */
  static override async fromTexts(
    texts: string[],
    metadatas: object[] | object,
    embeddings: EmbeddingsInterface,
    options: AlgebraVectorStoreOptions = {},
  ): Promise<AlgebraVectorStore> {
    if (Array.isArray(metadatas) && metadatas.length > 0)
      requireOneEach('objects of metadata', metadatas, texts.length);
    const documents = texts.map((pageContent, i) => ({
      pageContent,
      metadata: Array.isArray(metadatas) ? metadatas[i] : metadatas,
    }));
    // biome-ignore lint/complexity/noThisInStatic: a subclass must get an instance of its own.
    return this.fromDocuments(documents, embeddings, options);
  }

  _vectorstoreType(): string {
    return 'algebra';
  }

  /** The index that holds the documents. Its `corpus` runs any program on them, such as a hybrid search. */
  open(): Promise<Index<{ readonly metadata: 'json' }>> {
    if (this.#isClosed) return Promise.reject(closedError());
    const { database = ':memory:', onWarning: _, ...options } = this.#options;
    this.#index ??= openIndex(database, { ...options, embed: this.embeddings, fields: FIELDS }).catch((error) => {
      this.#index = undefined;
      throw error;
    });
    return this.#index;
  }

  /** Waits for the writes under way, and closes the database unless it is your own connection. */
  async close(): Promise<void> {
    this.#isClosed = true;
    await (await this.#index?.catch(() => undefined))?.close();
  }

  /**
   * Adds documents, replaces those whose ids exist, and returns the ids. A document's id comes from `ids`, or else from
   * the document, or else it is random. A text that the store already has is not embedded again.
   */
  async addDocuments(documents: DocumentInterface[], options: AddOptions = {}): Promise<string[]> {
    const records = recordsOf(documents, options);
    await (await this.open()).upsert(records, { duplicates: 'last' });
    return records.map(({ id }) => id);
  }

  async addVectors(vectors: number[][], documents: DocumentInterface[], options: AddOptions = {}): Promise<string[]> {
    const records = recordsOf(documents, options);
    requireOneEach('vectors', vectors, records.length);
    const withVectors = records.map((record, i) => ({ ...record, vector: copyData(vectors[i]) ?? [] }));
    await (await this.open()).upsert(withVectors, { duplicates: 'last' });
    return records.map(({ id }) => id);
  }

  /** Deletes the documents that have these ids, or else those that pass the filter. */
  override async delete(params: { readonly ids?: readonly string[]; readonly filter?: Filter } = {}): Promise<void> {
    checkOptions(params, { ids: IDS, filter: CHECKED_LATER });
    const { ids, filter } = copyData(params);
    if ((ids === undefined) === (filter === undefined))
      throw new AlgebraError('bad_argument', 'delete takes either ids or a filter.', {
        hint: "Write delete({ ids: ['a'] }) or delete({ filter: { source: 'a.pdf' } }).",
      });
    const doomed = ids ?? maskOf(filter);
    await (await this.open()).delete(doomed);
  }

  similaritySearchVectorWithScore(query: number[], k: number, filter?: Filter): Promise<[DocumentInterface, number][]> {
    return this.#search(query, filter, (scores) => top(k, scores));
  }

  override similaritySearchWithScore(
    query: string,
    k = 4,
    filter?: Filter,
    _callbacks?: Callbacks,
  ): Promise<[DocumentInterface, number][]> {
    return this.#search(query, filter, (scores) => top(k, scores));
  }

  override async similaritySearch(
    query: string,
    k = 4,
    filter?: Filter,
    callbacks?: Callbacks,
  ): Promise<DocumentInterface[]> {
    return (await this.similaritySearchWithScore(query, k, filter, callbacks)).map(([document]) => document);
  }

  /** Picks `k` of the `fetchK` nearest documents. A `lambda` of 1 keeps their order, and 0 seeks only variety. */
  override async maxMarginalRelevanceSearch(
    query: string,
    options: MaxMarginalRelevanceSearchOptions<Filter>,
    _callbacks?: Callbacks,
  ): Promise<DocumentInterface[]> {
    checkOptions(options, { k: atLeast(0), fetchK: atLeast(0), lambda: LAMBDA, filter: CHECKED_LATER });
    const { k = 4, fetchK = Math.max(k, 20), lambda = 0.5, filter } = options;
    const found = await this.#search(query, filter, (scores) => top(k, mmr(lambda, top(fetchK, scores))));
    return found.map(([document]) => document);
  }

  async #search(
    given: string | number[],
    filter: unknown,
    select: (scores: Scored) => Scored,
  ): Promise<[DocumentInterface, number][]> {
    const [query, mask] = [copyData(given), isEmptyFilter(filter) ? undefined : maskOf(filter)];
    const { corpus } = await this.open();
    // LangChain's users search for a blank text to list the documents that pass a filter.
    const isBlank = typeof query === 'string' && query.trim() === '';
    const scores = isBlank ? listRows() : corpus.operands.E.mm(param('query'));
    const { rows, warnings } = await corpus.run(select(mask ? mask.restrict(scores) : scores), {
      params: { query },
      select: ['text', 'metadata'],
    });
    for (const warning of warnings) this.#options.onWarning?.(warning);
    return rows.map(({ id, score, text, metadata }) => [
      new Document({ id, pageContent: text ?? '', metadata: isObject(metadata) ? metadata : {} }),
      score,
    ]);
  }
}
