import { LRUCache } from 'lru-cache';
import { abortable } from '../../compiler/source/task.js';
import { AlgebraError, excerpt } from '../../dsl/errors/errors.js';
import { messageOf } from '../engines/engine.js';
import type { Embedder } from './embedder.js';

/** The call is aborted when any one of these signals is. */
type Signals = readonly (AbortSignal | undefined)[];

const REPLY_HINT = 'embed must return one vector of finite numbers for each text, in order.';

/** Calls an embedder, and refuses a reply that is not one finite vector for each text. */
export async function callEmbedder(
  { embed, timeout }: Embedder,
  texts: readonly string[],
  purpose: 'query' | 'document',
  signals: Signals,
): Promise<Float32Array[]> {
  const stop = new AbortController();
  const cancel = (): void => stop.abort(signals.find((signal) => signal?.aborted)?.reason);
  const expire = (): void =>
    stop.abort(
      new AlgebraError('bad_reply', `The embedder gave no answer in ${timeout} ms.`, {
        hint: 'The option embedTimeout sets the limit.',
      }),
    );
  for (const signal of signals) signal?.throwIfAborted();
  for (const signal of signals) signal?.addEventListener('abort', cancel);
  const timer = timeout < 2 ** 31 ? setTimeout(expire, timeout) : undefined;
  let reply: unknown;
  try {
    reply = await abortable(Promise.resolve(embed([...texts], { signal: stop.signal, purpose })), stop.signal);
  } catch (cause) {
    stop.signal.throwIfAborted();
    if (cause instanceof AlgebraError) throw cause;
    throw new AlgebraError('bad_reply', `The embedder failed: ${messageOf(cause)}`, { cause });
  } finally {
    clearTimeout(timer);
    for (const signal of signals) signal?.removeEventListener('abort', cancel);
  }
  if (!Array.isArray(reply) || reply.length !== texts.length) {
    const found = Array.isArray(reply) ? `${reply.length} vectors` : 'no list';
    throw new AlgebraError('bad_reply', `The embedder returned ${found} for ${texts.length} texts.`, {
      hint: REPLY_HINT,
    });
  }
  return reply.map((given, i) => finiteVector(given, texts[i]!));
}

/** Converts what an embedder returned for a text to float32, or refuses it. */
export function finiteVector(given: ArrayLike<number> | null, text: string): Float32Array {
  const values = Array.from(given ?? []);
  const vector = Float32Array.from(values);
  if (values.length > 0 && values.every(Number.isFinite) && vector.every(Number.isFinite)) return vector;
  throw new AlgebraError('bad_reply', `The embedder returned no finite vector for ${JSON.stringify(excerpt(text))}.`, {
    hint: REPLY_HINT,
  });
}

export function createMismatchError(evidence: string): AlgebraError {
  return new AlgebraError(
    'bad_option',
    `The option embed is not the model that made the stored vectors: ${evidence}.`,
    {
      hint: 'Pass that model, or index into a new database with this one. For a built-in embedder, leave out embed. If the contract names the wrong embedder, correct it.',
    },
  );
}

/** Embeds the texts of one program in one call, and remembers the most recent. */
export class EmbeddingCache {
  private readonly known = new LRUCache<string, Float32Array>({
    max: 1024,
    maxSize: 2 ** 24,
    sizeCalculation: (vector, text) => vector.byteLength + 2 * text.length,
  });

  constructor(readonly embedder: Embedder) {}

  forget(texts: ReadonlySet<string>): void {
    for (const text of texts) this.known.delete(text);
  }

  async vectorsOf(texts: ReadonlySet<string>, signals: Signals): Promise<Map<string, Float32Array>> {
    const { mismatch, matchesDeclared } = this.embedder;
    if (mismatch) throw createMismatchError(mismatch);
    const vectors = new Map<string, Float32Array>();
    for (const text of texts) {
      const known = this.known.get(text);
      if (known) vectors.set(text, known);
    }
    const missing = [...texts].filter((text) => !vectors.has(text));
    if (missing.length === 0) return vectors;
    for (const [i, vector] of (await callEmbedder(this.embedder, missing, 'query', signals)).entries()) {
      if (matchesDeclared?.(missing[i]!, vector) === false)
        throw createMismatchError('they come from a built-in embedder, which gives other vectors');
      this.known.set(missing[i]!, vector);
      vectors.set(missing[i]!, vector);
    }
    return vectors;
  }
}
