/** `algebraic-retrieval/memory`: a corpus of arrays, and the builder. Nothing here imports a Node built-in. */

export type { Part } from '../compiler/exec/breakdown.js';
export type { Facet } from '../compiler/exec/summaries.js';
export type { Id } from '../compiler/values/rows.js';
export type { Warning } from '../compiler/values/warning.js';
export * from '../dsl/index.js';
export type { Corpus, Program } from './api/corpus.js';
export type { Explanation } from './api/explain.js';
export type { ExplainOptions, Reranker, RunOptions, SummaryOptions, WithinOptions } from './api/options.js';
export type { Hit, Result, Stats } from './api/run.js';
export type { Snippet } from './api/snippets.js';
export type { EmbeddingModel } from './embed/app-models.js';
export type { Embed, EmbedSource } from './embed/embedder.js';
export { hashEmbedding } from './embed/hash.js';
export type { OrientRow } from './orient/orient.js';
export type { MemoryCorpus } from './records/corpus.js';
export type { RecordsOptions, UpsertOptions, UpsertReport } from './records/options.js';
export { fromRecords } from './records/portable.js';
export type { RecordsContract } from './records/types.js';
