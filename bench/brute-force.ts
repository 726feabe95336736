/** The right answers, from the definition and nothing else. */
import { isDeepStrictEqual } from 'node:util';
import type { Search } from './data.js';
import type { Outcome } from './measure.js';

export interface Question {
  readonly k: number;
  /** A row's final score from its similarity; undefined if the row is masked out. */
  readonly finish?: (id: number, similarity: number) => number | undefined;
}

function unit(vector: Float32Array): Float64Array {
  const length = Math.sqrt(vector.reduce((sum, x) => sum + x * x, 0));
  return Float64Array.from(vector, (x) => x / length);
}

export class BruteForce {
  private readonly known = new Map<number, Float32Array>();

  constructor(
    private readonly matrix: Float32Array,
    private readonly search: (index: number) => Search,
  ) {}

  /** Ours must match to the bit. A peer's float32 may order near-ties otherwise, but must find the same rows or their ties. */
  verify(name: string, { samples }: Outcome, { k, finish = (_, score) => score }: Question): void {
    for (const [index, { ids, scores }] of samples) {
      const all = Float64Array.from(this.similarities(index), (score, id) => finish(id, score) ?? -Infinity);
      const cutoff = all.toSorted().at(-k)!;
      const reaching: number[] = [];
      for (let id = 0; id < all.length; id++) if (all[id]! >= cutoff) reaching.push(id);
      const best = reaching.sort((x, y) => all[y]! - all[x]! || x - y).slice(0, k);
      const right = scores
        ? isDeepStrictEqual([ids, scores], [best, best.map((id) => all[id])])
        : new Set(ids).size === k && ids.every((id) => all[Number(id)]! >= cutoff - 1e-5);
      if (!right) throw new Error(`${name} disagrees with brute force on search ${index}.`);
    }
  }

  private similarities(index: number): Float32Array {
    const known = this.known.get(index);
    if (known) return known;
    const { matrix } = this;
    const b = unit(this.search(index).b);
    const query = unit(this.search(index).a).map((x, j) => x - 0.5 * b[j]!);
    const scores = new Float32Array(matrix.length / query.length);
    for (let id = 0, at = 0; id < scores.length; id++) {
      let [dot, squares] = [0, 0];
      for (let j = 0; j < query.length; j++, at++) {
        dot += matrix[at]! * query[j]!;
        squares += matrix[at]! * matrix[at]!;
      }
      scores[id] = dot / Math.sqrt(squares);
    }
    this.known.set(index, scores);
    return scores;
  }
}
