/** Calls an embedding model of the AI SDK directly, with the batching and retries that the SDK's `embedMany` would add. */
import pRetry from 'p-retry';
import { abortable } from '../../compiler/source/task.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import type { Embed } from './embed-function.js';

type Limit = number | undefined | PromiseLike<number | undefined>;

/** The part of the AI SDK's `EmbeddingModel` that this package uses. */
export interface AiSdkModel {
  readonly modelId?: string;
  readonly maxEmbeddingsPerCall?: Limit;
  doEmbed(options: {
    values: string[];
    abortSignal?: AbortSignal;
  }): PromiseLike<{ readonly embeddings: readonly ArrayLike<number>[] }>;
}

/** A model may limit the UTF-8 bytes of one call, in a property with this key. */
const MAX_BYTES = Symbol.for('vercel.ai.embeddingModel.maxInputBytesPerCall');

/** The wait in milliseconds before each retry, unless the server names one. */
const BACKOFF = [2000, 4000];
const LONGEST_WAIT = 60_000;

/** Cuts the texts into runs within both limits. A text that is over the byte limit by itself gets a call of its own. */
function batchesOf(texts: readonly string[], maxTexts: number, maxBytes: number): string[][] {
  const encoder = new TextEncoder();
  const batches: string[][] = [];
  let bytes = 0;
  for (const text of texts) {
    const size = maxBytes === Infinity ? 0 : encoder.encode(text).length;
    const last = batches.at(-1);
    if (last && last.length < maxTexts && bytes + size <= maxBytes) {
      last.push(text);
      bytes += size;
    } else {
      batches.push([text]);
      bytes = size;
    }
  }
  return batches;
}

/** How long to wait before another attempt. It is undefined if there is to be none. */
function getRetryDelay(error: unknown, attempt: number): number | undefined {
  const { isRetryable, responseHeaders: headers }: { isRetryable?: unknown; responseHeaders?: Record<string, string> } =
    Object(error);
  if (isRetryable !== true) return undefined;
  const asked = [Number.parseFloat(headers?.['retry-after-ms'] ?? ''), 1000 * Number(headers?.['retry-after'])];
  return asked.find((wait) => wait >= 0 && wait <= LONGEST_WAIT) ?? BACKOFF[attempt];
}

async function sleep(milliseconds: number, signal: AbortSignal | undefined): Promise<void> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  try {
    const elapsed = new Promise((resolve) => {
      timer = setTimeout(resolve, milliseconds);
    });
    await abortable(elapsed, signal);
  } finally {
    clearTimeout(timer);
  }
}

async function embedBatch(
  model: AiSdkModel,
  values: string[],
  signal: AbortSignal | undefined,
): Promise<readonly ArrayLike<number>[]> {
  const { embeddings } = await pRetry(() => model.doEmbed({ values: [...values], abortSignal: signal }), {
    signal,
    retries: BACKOFF.length,
    // The delay depends on the response, so `shouldRetry` applies it.
    minTimeout: 0,
    async shouldRetry({ error, retriesConsumed }) {
      const delayMs = getRetryDelay(error, retriesConsumed);
      if (delayMs !== undefined) await sleep(delayMs, signal);
      return delayMs !== undefined;
    },
  });
  return embeddings;
}

export function aiSdkEmbed(model: AiSdkModel): Embed {
  return async (texts, { signal }) => {
    const maxTexts = (await model.maxEmbeddingsPerCall) ?? Infinity;
    const maxBytes = (await (Reflect.get(model, MAX_BYTES) as Limit)) ?? Infinity;
    const vectors: ArrayLike<number>[] = [];
    for (const values of batchesOf(texts, maxTexts, maxBytes)) {
      const reply = await embedBatch(model, values, signal);
      // A wrong count would give every later text the vector of another, even if the total came out right.
      if (reply?.length !== values.length)
        throw new AlgebraError(
          'bad_reply',
          `The embedder returned ${reply?.length ?? 'no'} vectors for ${values.length} texts.`,
          {
            hint: 'doEmbed must return one embedding for each value, in order.',
          },
        );
      for (const vector of reply) vectors.push(vector);
    }
    return vectors;
  };
}
