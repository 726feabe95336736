/** Embeds the texts of a batch of records, and checks the vectors against what the embedder's declaration promises. */

import { AlgebraError } from '../../dsl/errors/errors.js';
import { callEmbedder, finiteVector } from '../embed/cache.js';
import type { Embedder } from '../embed/embedder.js';
import { RefusedTexts } from '../embed/refused-texts.js';
import { option } from './option-names.js';

export interface EmbeddingJob {
  readonly embedder: Embedder | undefined;
  /** The size of vector that the declaration asks for. */
  readonly dimensions: number | undefined;
  readonly batchSize: number | undefined;
  readonly signal: AbortSignal | undefined;
  /** Called in each transaction that stores the job's vectors, before they are written. */
  readonly beforeVectors: () => void;
}

export const RESUMABLE = 'Earlier batches are stored, and the next run goes on from here.';

async function outcomesOf(
  job: EmbeddingJob,
  places: ReadonlyMap<string, string>,
  texts: readonly string[],
): Promise<(Float32Array | AlgebraError)[]> {
  try {
    return await callEmbedder(job.embedder!, texts, 'document', [job.signal]);
  } catch (error) {
    if (error instanceof RefusedTexts)
      return error.outcomes.map((each, i) => (each instanceof AlgebraError ? each : finiteVector(each, texts[i]!)));
    if (!(error instanceof AlgebraError) || error.code !== 'bad_reply') throw error;
    const longest = texts.reduce((a, b) => (b.length > a.length ? b : a));
    // An error without a hint comes from the app's own function, which may have failed on a text that is too long.
    const hint =
      error.hint ?? `The longest text of the batch, ${longest.length} characters, is in ${places.get(longest)}.`;
    throw new AlgebraError('bad_reply', error.message, { hint: `${hint} ${RESUMABLE}`, cause: error.cause });
  }
}

function requireDeclared({ embedder, dimensions }: EmbeddingJob, text: string, vector: Float32Array): void {
  if (embedder?.matchesDeclared && !embedder.matchesDeclared(text, vector))
    throw new AlgebraError(
      'bad_option',
      'The option embedder names a built-in embedder, but embed gives other vectors.',
      {
        hint: "Leave out the option embed, or name it with embedder: { kind: 'custom', model }.",
      },
    );
  if (dimensions !== undefined && vector.length !== dimensions)
    throw new AlgebraError(
      'bad_option',
      `The embedder was asked for ${dimensions} dimensions, and gave ${vector.length}.`,
      { hint: `This model or server does not shorten its vectors. Leave out ${option('embedder.dimensions')}.` },
    );
}

/**
 * Returns each text's vector, or the error with which the model refused that text.
 *
 * @param places The place in the input of each text to embed.
 */
export async function embedTexts(
  job: EmbeddingJob,
  places: ReadonlyMap<string, string>,
): Promise<Map<string, Buffer | AlgebraError>> {
  const all = [...places.keys()];
  const size = job.batchSize ?? all.length;
  const results = new Map<string, Buffer | AlgebraError>();
  for (let start = 0; start < all.length; start += size) {
    const texts = all.slice(start, start + size);
    for (const [i, outcome] of (await outcomesOf(job, places, texts)).entries()) {
      if (outcome instanceof Float32Array) requireDeclared(job, texts[i]!, outcome);
      results.set(texts[i]!, outcome instanceof Float32Array ? Buffer.from(outcome.buffer) : outcome);
    }
  }
  return results;
}
