export type { Part } from '../compiler/exec/breakdown.js';
export type { Facet } from '../compiler/exec/summaries.js';
export type { Id } from '../compiler/values/rows.js';
export type { Warning } from '../compiler/values/warning.js';
export * from '../dsl/index.js';
export { type AlgebraTool, algebraTool, type ToolOptions, type ToolReply } from './agents/tool.js';
export type { Corpus, Program } from './api/corpus.js';
export type { Explanation } from './api/explain.js';
export { open } from './api/open.js';
export type {
  CompileOptions,
  ExplainOptions,
  OpenOptions,
  Reranker,
  RunOptions,
  SqlOptions,
  SummaryOptions,
  WithinOptions,
} from './api/options.js';
export type { Hit, Result, Stats } from './api/run.js';
export type { Snippet } from './api/snippets.js';
export type { Compiled } from './api/sql/compile.js';
export type { SqlResult } from './api/sql/select.js';
export type { EmbeddingModel } from './embed/app-models.js';
export type { Embed, EmbedSource } from './embed/embedder.js';
export { hashEmbedding } from './embed/hash.js';
export type { Endpoint } from './embed/openai.js';
export type { DatabaseSource } from './engines/database-source.js';
export type { PairedComparison } from './evaluation/comparison.js';
export type { Evaluation } from './evaluation/evaluate.js';
export { evaluate, tune } from './evaluation/index.js';
export type { EvaluateOptions, JudgedQueries, ParameterRange, TuneOptions } from './evaluation/options.js';
export type { Tuning } from './evaluation/tune.js';
export { type Index, openIndex } from './indexing/index.js';
export type { Fields, IndexOptions, IndexReport, InputOptions } from './indexing/options.js';
export type { IndexPatch, IndexRecord } from './indexing/record-types.js';
export type { OrientRow } from './orient/orient.js';
export type { MemoryCorpus } from './records/corpus.js';
export { fromRecords } from './records/on-node.js';
export type { RecordsOptions, UpsertOptions, UpsertReport } from './records/options.js';
export type { RecordsContract } from './records/types.js';
export { formatError } from './terminal/errors.js';
