/** The embedders that need Node: a server with OpenAI's API, and a local model. */
import type { EmbedderDeclaration } from '../../dsl/contract/declarations.js';
import { recordedNameOf } from './app-models.js';
import { type Embedder, type EmbedOptions, embedderWith, type Models } from './embedder.js';
import { StoredVectorProbe } from './model-probe.js';
import { openaiEmbedder } from './openai.js';
import { transformersEmbedder } from './transformers.js';

export const MODELS: Models = ({ kind, model, dimensions, pooling }, endpoint) =>
  kind === 'openai' ? openaiEmbedder(model, dimensions, endpoint) : transformersEmbedder(model, pooling);

/** `open` and `openIndex` each copy their options, so an index and its corpus share a probe, and no two databases do. */
const probes = new WeakMap<EmbedOptions, StoredVectorProbe>();

/** As `embedderWith`, where every built-in model is available. */
export function embedderFor(declared: EmbedderDeclaration | undefined, options: EmbedOptions): Embedder | undefined {
  const embedder = embedderWith(MODELS, declared, options);
  if (!embedder || !options.embed || !declared || !('model' in declared)) return embedder;
  if (declared.model === recordedNameOf(options.embed)) return embedder;
  return { ...embedder, probe: probes.getOrInsertComputed(options, () => new StoredVectorProbe()) };
}
