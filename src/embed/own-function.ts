import { copyData } from '../../dsl/builder/copy.js';
import { guardedCall, MemoryUses, type Output } from '../api/reply-guard.js';
import type { Embed } from './embed-function.js';

type Vectors = readonly ArrayLike<number>[];

/** Wraps the app's embed function, so that each text gets its own vector even if the function reuses an output buffer. */
export function withOwnVectors(embed: Embed): Embed {
  return async (texts, context) => {
    const ask = (asked: readonly string[]): Promise<{ vectors: Vectors; areShared: boolean }> =>
      guardedCall(embed, {
        invoke: () => embed([...asked], context),
        copy: (reply: Vectors) => ({ vectors: copyData(reply), areShared: sharesMemory(vectorsIn(reply, asked)) }),
        outputsOf: (reply) => [[reply, asked], ...vectorsIn(reply, asked)],
        signal: context.signal,
      });
    const { vectors, areShared } = await ask(texts);
    if (!areShared) return vectors;
    // Two texts of one call were given the same buffer, which holds only the later vector.
    const separate: ArrayLike<number>[] = [];
    for (const text of texts) separate.push(...(await ask([text])).vectors);
    return separate;
  };
}

function sharesMemory(outputs: readonly Output[]): boolean {
  const uses = new MemoryUses();
  return outputs.some((output) => uses.isReuse(output));
}

/** Pairs each vector with its text. A malformed reply has no pairs, and `callEmbedder` refuses it. */
function vectorsIn(reply: Vectors, texts: readonly string[]): Output[] {
  return Array.isArray(reply) && reply.length === texts.length ? reply.map((vector, i) => [vector, texts[i]]) : [];
}
