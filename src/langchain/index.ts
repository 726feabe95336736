/** `algebraic-retrieval/langchain`. Only this entry point needs the optional peer @langchain/core. */
export type { MetadataFilter } from './filter.js';
export { AlgebraRetriever, type AlgebraRetrieverInput } from './retriever.js';
export { AlgebraVectorStore, type AlgebraVectorStoreOptions } from './vector-store.js';
