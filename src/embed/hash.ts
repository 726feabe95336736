import { blake2b } from '@noble/hashes/blake2.js';
import { LRUCache } from 'lru-cache';
import { unit } from '../../compiler/values/numbers.js';

export const HASH_DIMENSIONS = 128;

// Scripts that put no spaces between words. Each character is a token there, and so is each pair of neighbours.
const UNSPACED =
  '\\p{scx=Han}\\p{scx=Hiragana}\\p{scx=Katakana}\\p{sc=Thai}\\p{sc=Lao}\\p{sc=Khmer}\\p{sc=Myanmar}\\p{sc=Tibetan}';
const WORD = /[\p{L}\p{N}][\p{L}\p{M}\p{N}]*/gu;
const PIECE = new RegExp(`([${UNSPACED}]\\p{M}*)|(?:[^${UNSPACED}]\\p{M}*)+`, 'gu');

/** For ASCII text these are the runs of a-z and 0-9, as in the paper. Stored vectors depend on this function. */
export function* tokensOf(text: string): Generator<string> {
  for (const [word] of text.normalize('NFKC').toLowerCase().matchAll(WORD)) {
    if (/^[a-z0-9]+$/.test(word)) {
      yield word;
      continue;
    }
    let previous: string | undefined;
    for (const [piece, character] of word.matchAll(PIECE)) {
      yield piece;
      if (previous && character) yield previous + character;
      previous = character;
    }
  }
}

const UTF8 = new TextEncoder();

const digests = new LRUCache<string, bigint>({
  max: 65_536,
  memoMethod: (token) => new DataView(blake2b(UTF8.encode(token), { dkLen: 8 }).buffer).getBigUint64(0, true),
});

/**
 * The paper's signed-hash vector of a text. It needs no model, and it matches words, not meaning.
 *
 * @example hashEmbedding('What are chemical reactions?') // Float32Array(128)
 */
export function hashEmbedding(text: string, dimensions: number = HASH_DIMENSIONS): Float32Array {
  const counts = new Float64Array(dimensions);
  const size = BigInt(dimensions);
  for (const token of tokensOf(text)) {
    const digest = digests.memo(token);
    counts[Number(digest % size)]! += digest >> 63n ? -1 : 1;
  }
  return new Float32Array(unit(counts));
}
