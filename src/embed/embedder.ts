import type { MatrixOperand } from '../../compiler/catalog/schema.js';
import type { Run } from '../../compiler/exec/context.js';
import type { Task } from '../../compiler/source/task.js';
import { unit } from '../../compiler/values/numbers.js';
import type { EmbedderDeclaration } from '../../dsl/contract/declarations.js';
import { type EmbeddingModel, embedFunctionOf, isOtherModel, recordedNameOf } from './app-models.js';
import type { Embed } from './embed-function.js';
import type { Endpoint } from './endpoint.js';
import { hashEmbedding } from './hash.js';
import { withOwnVectors } from './own-function.js';
import { assertWordsVersion, embedWords } from './words/embed.js';

export type { Embed };

/**
 * What the option `embed` takes: a function, an AI SDK embedding model or LangChain embeddings.
 *
 * @example const options: OpenOptions<EmbedSource> = { embed };
 */
export type EmbedSource = Embed | EmbeddingModel;

export interface EmbedOptions<Source extends EmbedSource = EmbedSource> {
  /** The app's own function or model. It takes the place of the embedder that the contract names. */
  readonly embed?: Source;
  /** Where an `openai` embedder sends its requests. */
  readonly endpoint?: Endpoint;
  /** Milliseconds to wait for one call of `embed`. The default is 120,000. */
  readonly embedTimeout?: number;
}

/** A row of an index. SQL may have put a value of any type in each column. */
export type StoredEmbedding = Readonly<Record<'text' | 'digest' | 'vector', unknown>>;

/** Compares the app's model with the stored vectors of one database. */
export interface ModelProbe {
  readonly isNeeded: boolean;
  /** Called when the app's model makes the first embedded vectors of the database. */
  markVerified(): void;
  /** Throws if `embedder` gives another vector for one of `rows`. Concurrent callers share one call. */
  verify(embedder: Embedder, rows: readonly StoredEmbedding[], signal: AbortSignal | undefined): Promise<void>;
  /** As `verify`, with rows that `run` may read. */
  verifyInRun(embedder: Embedder, run: Run, matrix: MatrixOperand, signal: AbortSignal): Task<void>;
}

export interface Embedder {
  readonly embed: Embed;
  /**
   * Milliseconds to wait for one call. The default for a built-in embedder is Infinity, as it limits its own requests.
   */
  readonly timeout: number;
  /**
   * Tests whether the declared embedder gives this vector for this text. It is set only if the contract names `words` or
   * `hash` and the app supplies its own function.
   */
  readonly matchesDeclared?: (text: string, vector: Float32Array) => boolean;
  /** The evidence that the app's model did not make the stored vectors, if the declaration alone shows it. */
  readonly mismatch?: string | undefined;
  /** Set if only a stored vector can show whether the app's model made the stored vectors. */
  readonly probe?: ModelProbe;
}

/** Makes the function of an `openai` or `transformers` embedder. A browser has neither, so the caller supplies this. */
export type Models = (
  declared: Extract<EmbedderDeclaration, { model: string }>,
  endpoint: Endpoint | undefined,
) => Embed;

/** The function of a built-in embedder that has no model. */
function getTextEmbedder(declared: EmbedderDeclaration | undefined): ((text: string) => Float32Array) | undefined {
  if (declared?.kind === 'hash') return (text) => hashEmbedding(text, declared.dimensions);
  if (declared?.kind !== 'words') return undefined;
  assertWordsVersion(declared.version, 'bad_contract');
  return (text) => embedWords(text, declared.dimensions);
}

function builtIn(
  models: Models,
  declared: EmbedderDeclaration | undefined,
  endpoint: Endpoint | undefined,
): Embed | undefined {
  if (declared?.kind === 'openai' || declared?.kind === 'transformers') return models(declared, endpoint);
  const embedText = getTextEmbedder(declared);
  return embedText && ((texts) => texts.map(embedText));
}

/**
 * The embedder that the options or the contract give, with the model's prefixes put before each text. There is none for
 * `lsa`, whose model must be read from the database.
 */
export function embedderWith(
  models: Models,
  declared: EmbedderDeclaration | undefined,
  options: EmbedOptions,
): Embedder | undefined {
  const bare = options.embed
    ? withOwnVectors(embedFunctionOf(options.embed))
    : builtIn(models, declared, options.endpoint);
  if (!bare) return undefined;
  const { queryPrefix = '', documentPrefix = '' } = declared && 'model' in declared ? declared : {};
  const embedText = options.embed && getTextEmbedder(declared);
  return {
    embed: (texts, context) =>
      bare(
        texts.map((text) => ((context.purpose === 'query' ? queryPrefix : documentPrefix) + text).toWellFormed()),
        context,
      ),
    timeout: options.embedTimeout ?? (options.embed ? 120_000 : Infinity),
    mismatch: describeMismatch(declared, options.embed),
    ...(embedText && { matchesDeclared: (text, vector) => isSameDirection(embedText(text), vector) }),
  };
}

function describeMismatch(
  declared: EmbedderDeclaration | undefined,
  embed: EmbedSource | undefined,
): string | undefined {
  if (embed && declared?.kind === 'lsa') return 'they come from the lsa embedder';
  if (declared?.kind !== 'custom' || !isOtherModel(declared, embed)) return undefined;
  return `it is ${recordedNameOf(embed)}, and they come from ${declared.model}`;
}

function isSameDirection(expected: Float32Array, actual: Float32Array): boolean {
  return actual.length === expected.length && unit(actual).every((value, j) => Math.abs(value - expected[j]!) < 1e-4);
}
