/** What the option `embed` accepts besides a function. The types are structural, so that neither framework is needed. */
import { copyData } from '../../dsl/builder/copy.js';
import type { EmbedderDeclaration } from '../../dsl/contract/declarations.js';
import { type AiSdkModel, aiSdkEmbed } from './ai-sdk.js';
import type { Embed } from './embed-function.js';

/** The part of LangChain's `Embeddings` that this package uses. */
export interface LangChainEmbeddings {
  embedDocuments(texts: string[]): PromiseLike<readonly ArrayLike<number>[]>;
  embedQuery(text: string): PromiseLike<ArrayLike<number>>;
}

/**
 * An embedding model of the AI SDK, or LangChain's embeddings. The option `embed` takes either in place of a function.
 *
 * @example const model: EmbeddingModel = { doEmbed: async ({ values }) => ({ embeddings: values.map((text) => hashEmbedding(text)) }) };
 */
export type EmbeddingModel = AiSdkModel | LangChainEmbeddings;

const hasMethod = (value: unknown, name: string): boolean => typeof Reflect.get(Object(value), name) === 'function';
const isAiSdkModel = (value: unknown): value is AiSdkModel => hasMethod(value, 'doEmbed');

export function canEmbed(value: unknown): value is Embed | EmbeddingModel {
  return (
    typeof value === 'function' ||
    isAiSdkModel(value) ||
    (hasMethod(value, 'embedDocuments') && hasMethod(value, 'embedQuery'))
  );
}

/** Many models embed a query differently from a document, and LangChain has a method for each. */
function langChainEmbed(model: LangChainEmbeddings): Embed {
  return async (texts, { purpose, signal }) => {
    if (purpose === 'document') return model.embedDocuments(texts);
    const vectors: ArrayLike<number>[] = [];
    for (const text of texts) {
      signal?.throwIfAborted();
      vectors.push(copyData(await model.embedQuery(text)));
    }
    return vectors;
  };
}

/** Each model has one function, because concurrent calls are guarded by the function that they share. */
const adapters = new WeakMap<EmbeddingModel, Embed>();

export function embedFunctionOf(embed: Embed | EmbeddingModel): Embed {
  if (typeof embed === 'function') return embed;
  const adapter = adapters.get(embed) ?? (isAiSdkModel(embed) ? aiSdkEmbed(embed) : langChainEmbed(embed));
  adapters.set(embed, adapter);
  return adapter;
}

/** Like `copyData`, but a model is shared even if it is an object literal, since it may have state of its own. */
export function copyEmbedOptions<Options extends { readonly embed?: unknown }>(options: Options): Options {
  return copyData(options, new Map([[options?.embed, options?.embed]]));
}

/** Marks a name that was read from a model. A name that the user chose cannot be compared with a model's own. */
const OWN_NAME = 'id:';

/** The name that an index records for a model, if the model tells its id. */
export function recordedNameOf(embed: Embed | EmbeddingModel | undefined): string | undefined {
  const id: unknown = typeof embed === 'object' && Reflect.get(embed, isAiSdkModel(embed) ? 'modelId' : 'model');
  return typeof id === 'string' && id !== '' ? OWN_NAME + id : undefined;
}

/** True if the stored vectors and `embed` are known to come from different models. */
export function isOtherModel(
  declared: EmbedderDeclaration | null | undefined,
  embed: Embed | EmbeddingModel | undefined,
): boolean {
  const name = recordedNameOf(embed);
  return (
    name !== undefined && declared?.kind === 'custom' && declared.model.startsWith(OWN_NAME) && declared.model !== name
  );
}
