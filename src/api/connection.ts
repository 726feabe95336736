import { LRUCache } from 'lru-cache';
import type { Schema } from '../../compiler/catalog/schema.js';
import type { Environment } from '../../compiler/check/check.js';
import type { Scores } from '../../compiler/ir/logical.js';
import { DEFAULT_LIMITS, type Limits } from '../../dsl/ast/limits.js';
import type { Node } from '../../dsl/ast/node.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import { EmbeddingCache } from '../embed/cache.js';
import type { Embedder, EmbedSource } from '../embed/embedder.js';
import type { Engine } from '../engines/engine.js';
import { type OpenOptions, type Reranker, withDefaults } from './options.js';
import type { statementsOf } from './sql/statements.js';

/** The state that `open` creates. Every corpus that `within` derives from that corpus shares it. */
export interface Connection extends Environment {
  readonly engine: Pick<Engine, 'transact' | 'close' | 'timeLimit'>;
  /** It is undefined for a corpus that is held in memory. */
  readonly sql?: {
    readonly engine: Engine['name'];
    readonly db: Engine['db'];
    readonly statementsOf: typeof statementsOf;
  };
  /** The contract as the user wrote it, before it was converted to `schema`. */
  readonly contract: object;
  /** Aborts on `close`, which ends every wait for an embedder or a reranker. */
  readonly closing: AbortController;
  readonly limits: Limits;
  /** The tree of each recent program text. */
  readonly parsed: { get(text: string): Node | undefined; set(text: string, tree: Node): unknown };
  /** The checked plan of each such tree, and of each builder expression's. They are immutable, so no entry goes stale. */
  readonly checked: WeakMap<Node, Scores>;
  /** It is undefined if there is no embedder, and also for `lsa`, which embeds on each run's snapshot. */
  readonly embeddings: EmbeddingCache | undefined;
  readonly rerankerFunctions: Readonly<Record<string, Reranker>>;
  /**
   * Set if the contract can change, as when a write adds a column. It gives the connection for the present contract,
   * which has the same `engine` and `closing`.
   */
  readonly current?: () => Connection;
}

export function needsSql(method: string): never {
  throw new AlgebraError('bad_sql', `${method} needs a SQL database, and this corpus is held in memory.`, {
    hint: 'Use run, count or facets. For SQL, store the records with openIndex, and open that database.',
  });
}

/** @param options They must have passed `checkOpenOptions`. */
export function connectionOn(
  engine: Connection['engine'],
  schema: Schema,
  contract: object,
  { limits, rerankers = {} }: OpenOptions<EmbedSource>,
  embedder: Embedder | undefined,
): Connection {
  return {
    engine,
    schema,
    contract,
    limits: withDefaults(DEFAULT_LIMITS, limits),
    parsed: new LRUCache({ max: 256, maxSize: 2 ** 18, sizeCalculation: (_, key) => key.length }),
    checked: new WeakMap(),
    canEmbed: embedder !== undefined || schema.embedder?.kind === 'lsa',
    embeddings: embedder && new EmbeddingCache(embedder),
    rerankers: Object.keys(rerankers),
    rerankerFunctions: rerankers,
    closing: new AbortController(),
  };
}
