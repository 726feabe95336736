import { existsSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { AlgebraError } from '../../dsl/errors/errors.js';
import { messageOf, missingPackage } from '../engines/engine.js';
import type { Embed } from './embed-function.js';

/** The part of @huggingface/transformers that is used. Its own types would make it a dependency of the build. */
interface Transformers {
  pipeline(task: 'feature-extraction', model: string, options: LoadOptions): Promise<Extractor>;
  mean_pooling(tokens: Tensor, mask: Tensor): Tensor;
}
interface LoadOptions {
  readonly dtype?: string;
  readonly subfolder?: string;
}
interface Extractor {
  tokenizer(texts: string[], options: { padding: true; truncation: true }): { attention_mask: Tensor };
  model(inputs: object): Promise<Readonly<Record<string, Tensor | undefined>>>;
}
interface Tensor {
  slice(...indexes: number[]): Tensor;
  normalize(norm: 2, dimension: -1): Tensor;
  tolist<List = number[][]>(): List;
}

/** How the vectors of a text's tokens become one. `auto` follows the model's own files. */
export type Pooling = 'auto' | 'mean' | 'cls' | 'last_token';

const PACKAGE = '@huggingface/transformers';
/** Batches are small because attention needs memory quadratic in the length of each text. */
const BATCH = 16;

/** The library's name for the weights in each file, in the order of preference. */
const WEIGHTS = {
  'model.onnx': 'fp32',
  'model_quantized.onnx': 'q8',
  'model_int8.onnx': 'int8',
  'model_uint8.onnx': 'uint8',
  'model_fp16.onnx': 'fp16',
  'model_q4.onnx': 'q4',
  'model_bnb4.onnx': 'bnb4',
  'model_q4f16.onnx': 'q4f16',
};

/** The library takes a relative path such as models/x for a name on the Hub, so it is given an absolute one. */
const folderOf = (model: string): string | undefined =>
  existsSync(join(model, 'config.json')) ? resolve(model) : undefined;

/** The weights to try. A folder shows which it has, and a model on the Hub is asked for the two usual kinds. */
function weightsOf(folder: string | undefined): LoadOptions[] {
  if (folder === undefined) return [{}, { dtype: 'q8' }];
  if (existsSync(join(folder, 'onnx', 'model.onnx'))) return [{}];
  return ['onnx', ''].flatMap((subfolder) =>
    Object.entries(WEIGHTS).flatMap(([file, dtype]) =>
      existsSync(join(folder, subfolder, file)) ? [{ dtype, subfolder }] : [],
    ),
  );
}

async function loadExtractor(library: Transformers, model: string): Promise<Extractor> {
  const folder = folderOf(model);
  const failures: unknown[] = [];
  for (const options of weightsOf(folder)) {
    try {
      return await library.pipeline('feature-extraction', folder ?? model, options);
    } catch (error) {
      failures.push(error);
      // After any other failure, such as a lost connection, other weights would give vectors unlike the stored ones.
      if (!/Could not locate|not found/i.test(messageOf(error))) break;
    }
  }
  const reason = failures.length > 0 ? messageOf(failures[0]) : 'its folder has no ONNX weights.';
  throw new AlgebraError('bad_reply', `The model ${model} could not be loaded: ${reason}`, {
    hint: 'Name a model on the Hub that has ONNX weights, or a folder with config.json and onnx/model.onnx. A relative path starts from the working directory.',
    cause: failures[0],
  });
}

/** The pooling that a folder saved by sentence-transformers declares. */
function declaredPooling(folder: string | undefined): Pooling {
  const path = folder && join(folder, '1_Pooling', 'config.json');
  const config = path && existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')) : {};
  return config.pooling_mode_lasttoken ? 'last_token' : config.pooling_mode_cls_token ? 'cls' : 'mean';
}

/**
 * A local model, loaded on first use. `model` is a name on the Hugging Face Hub, or a folder.
 *
 * @param pooling The default is the mean, by which the vectors of a contract that names no pooling were made.
 */
export function transformersEmbedder(model: string, pooling?: Pooling): Embed {
  let loading: Promise<(texts: string[]) => Promise<number[][]>> | undefined;

  async function load(): Promise<(texts: string[]) => Promise<number[][]>> {
    const library: Transformers = await import(/* webpackIgnore: true */ PACKAGE).catch((cause) =>
      Promise.reject(missingPackage(PACKAGE, cause)),
    );
    const extractor = await loadExtractor(library, model);
    const ofTokens = pooling === 'auto' ? declaredPooling(folderOf(model)) : (pooling ?? 'mean');
    return async (texts) => {
      const inputs = extractor.tokenizer(texts, { padding: true, truncation: true });
      const outputs = await extractor.model(inputs);
      const tokens = outputs.last_hidden_state ?? outputs.logits ?? outputs.token_embeddings;
      // This output has been through the model's own pooling, and through any dense layers that follow it.
      if (outputs.sentence_embedding && (pooling === 'auto' || (!pooling && !tokens)))
        return outputs.sentence_embedding.normalize(2, -1).tolist();
      if (!tokens)
        throw new AlgebraError('bad_reply', `The model ${model} gives no vectors of tokens to pool.`, {
          hint: `Its outputs are ${Object.keys(outputs).join(', ')}. For sentence_embedding, leave out the pooling.`,
        });
      if (ofTokens === 'mean') return library.mean_pooling(tokens, inputs.attention_mask).normalize(2, -1).tolist();
      // Tokenizers pad on either side, so the mask says where each text's own tokens are.
      return inputs.attention_mask.tolist().map((row, i) => {
        const mask = row.map(Number);
        const position = ofTokens === 'cls' ? mask.indexOf(1) : mask.lastIndexOf(1);
        return tokens.slice(i, Math.max(position, 0)).normalize(2, -1).tolist<number[]>();
      });
    };
  }

  return async (texts, { signal }) => {
    loading ??= load().catch((error) => {
      loading = undefined;
      throw error;
    });
    const extract = await loading;
    const vectors: number[][] = [];
    for (let start = 0; start < texts.length; start += BATCH) {
      signal?.throwIfAborted();
      vectors.push(...(await extract(texts.slice(start, start + BATCH))));
    }
    return vectors;
  };
}
