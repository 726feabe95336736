/**
 * The `words` embedder: a random projection of a text's weighted terms. It uses only operations that IEEE 754 rounds
 * exactly, and no logarithm, so every runtime gives the same bits. A change to its output needs a new version.
 */
import { blake2b } from '@noble/hashes/blake2.js';
import { LRUCache } from 'lru-cache';
import { unit } from '../../../compiler/values/numbers.js';
import { AlgebraError } from '../../../dsl/errors/errors.js';
import { analyzeText, type Term } from './analyzer.js';

export const WORDS_VERSION = 1;
/** More dimensions give less noise. With this many, two vectors and their ids still fit in one SQLite page of 4 KB. */
export const WORDS_DIMENSIONS = 480;

/** BM25's `k1`: how slowly the weight of a repeated term saturates. */
const SATURATION = 3;
/** The squares of these add up to 1, so two words that share only a prefix have a cosine of about 0.25. */
const [WORD_FACTOR, PREFIX_FACTOR] = [Math.sqrt(0.75), 0.5];
/** Weights are rounded to integers at this scale, so that their sums are exact in any order. */
const WEIGHT_SCALE = 1024;
/** The number of bits in one digest. */
const BLOCK_DIMENSIONS = 512;

interface Feature {
  readonly text: string;
  readonly weight: number;
}

const UTF8 = new TextEncoder();
const signCache = new LRUCache<string, Uint8Array>({ maxSize: 2 ** 16, sizeCalculation: (_, key) => key.length });

/** The signs of a feature's components in one block of dimensions: the bits of a BLAKE2b digest, low bit first. */
function getSignBits(feature: string, blockIndex: number): Uint8Array {
  const key = blockIndex === 0 ? feature : `${feature}\n${blockIndex}`;
  let bits = signCache.get(key);
  if (!bits) {
    bits = blake2b(UTF8.encode(key));
    signCache.set(key, bits);
  }
  return bits;
}

/** For each group of four dimensions and each of its 16 sign patterns, the total weight of the features that have it. */
const patternWeights = new Float64Array((BLOCK_DIMENSIONS / 4) * 16);

/** Adds each feature's ±1 vector, times its weight, to one block. Summing by sign pattern takes a quarter of the additions. */
function projectBlock(features: readonly Feature[], blockIndex: number, block: Float64Array): void {
  patternWeights.fill(0);
  const byteCount = Math.ceil(block.length / 8);
  for (const { text, weight } of features) {
    const bits = getSignBits(text, blockIndex);
    for (let i = 0; i < byteCount; i++) {
      patternWeights[32 * i + (bits[i]! & 15)]! += weight;
      patternWeights[32 * i + 16 + (bits[i]! >> 4)]! += weight;
    }
  }
  const totalWeight = features.reduce((total, { weight }) => total + weight, 0);
  for (let j = 0; j < block.length; j++) {
    const [offset, bit] = [16 * (j >> 2), 1 << (j & 3)];
    let positiveWeight = 0;
    for (let pattern = bit; pattern < 16; pattern = (pattern + 1) | bit)
      positiveWeight += patternWeights[offset + pattern]!;
    block[j] = 2 * positiveWeight - totalWeight;
  }
}

function extractFeatures(text: string): Feature[] {
  const occurrences = new Map<string, { term: Term; count: number }>();
  for (const term of analyzeText(text)) {
    const entry = occurrences.get(term.text);
    if (entry) entry.count++;
    else occurrences.set(term.text, { term, count: 1 });
  }
  const features: Feature[] = [];
  for (const { term, count } of occurrences.values()) {
    const weight = (WEIGHT_SCALE * term.weight * count * (SATURATION + 1)) / (count + SATURATION);
    features.push({ text: term.text, weight: Math.round(term.prefix ? WORD_FACTOR * weight : weight) });
    if (term.prefix) features.push({ text: term.prefix, weight: Math.round(PREFIX_FACTOR * weight) });
  }
  return features;
}

/** Returns a unit vector, or the zero vector if `text` has no letter or digit. */
export function embedWords(text: string, dimensions: number = WORDS_DIMENSIONS): Float32Array {
  const features = extractFeatures(text);
  const sums = new Float64Array(dimensions);
  for (let start = 0; start < dimensions; start += BLOCK_DIMENSIONS)
    projectBlock(features, start / BLOCK_DIMENSIONS, sums.subarray(start, start + BLOCK_DIMENSIONS));
  return new Float32Array(unit(sums));
}

/** A declaration with no `version` means version 1. */
export function assertWordsVersion(version: number | undefined, code: 'bad_option' | 'bad_contract'): void {
  if (version === undefined || version === WORDS_VERSION) return;
  throw new AlgebraError(
    code,
    `Unknown version ${version} of the words embedder: this release has version ${WORDS_VERSION}.`,
    {
      hint: 'Upgrade algebraic-retrieval, or index the records into a new database.',
    },
  );
}
