/** Detects that the option `embed` is not the model of an index's vectors, by embedding one stored text again. */

import type { MatrixOperand } from '../../compiler/catalog/schema.js';
import type { Run } from '../../compiler/exec/context.js';
import { getRecordsMask } from '../../compiler/exec/orphans.js';
import { allOf, withIds } from '../../compiler/source/bound-expr.js';
import { abortable, remember, type Task, wait } from '../../compiler/source/task.js';
import { unit } from '../../compiler/values/numbers.js';
import { decodeVector } from '../../compiler/values/stored-vector.js';
import { isEmbeddingOf } from '../indexing/digest.js';
import { callEmbedder, createMismatchError } from './cache.js';
import type { Embedder, ModelProbe, StoredEmbedding } from './embedder.js';

/**
 * Two models give one text a cosine near 0, and one model gives it over 0.99, even if it is quantised or not
 * deterministic. The margin is for a function that embeds every text as a query.
 */
const MIN_COSINE = 0.7;
/** The longest text of this many is used, since a query prefix changes its vector least. */
export const SAMPLE_SIZE = 8;
/** A function may be unable to embed documents. After this many failed calls, it is not probed again. */
export const MAX_FAILURES = 3;

function selectSample(rows: readonly StoredEmbedding[]): { text: string; vector: Float64Array } | undefined {
  const samples = rows.flatMap((row) => {
    if (typeof row.text !== 'string' || !isEmbeddingOf(row.text, row)) return [];
    const vector = unit(decodeVector(row.vector) as Float32Array);
    return vector.some(Boolean) ? [{ text: row.text, vector }] : [];
  });
  return samples.toSorted((a, b) => b.text.length - a.text.length)[0];
}

/** Reads only rows inside the run's scope, so a search under `within` never embeds another tenant's text. */
function* readSamples({ context, scope }: Run, matrix: MatrixOperand): Task<StoredEmbedding[]> {
  const { source, schema } = context;
  const records = schema.relations.find(({ relation }) => relation === 'algebra_records');
  if (!records) return [];
  const isEmbedded = { kind: 'present', table: matrix, column: 'digest' } as const;
  const { exists } = yield* remember(source.cache, `has embedded rows ${matrix.name}`, function* () {
    return { exists: yield* source.exists(matrix, isEmbedded) };
  });
  if (!exists) return [];
  const ids = withIds(
    yield* source.firstIds(matrix, allOf(scope, getRecordsMask(context, matrix), isEmbedded), SAMPLE_SIZE),
  );
  const texts = new Map((yield* source.read(records, ['text'], allOf(scope, ids))).map(([id, text]) => [id, text]));
  const rows = yield* source.read(matrix, ['digest', 'vector'], ids);
  return rows.map(([id, digest, vector]) => ({ text: texts.get(id), digest, vector }));
}

export class StoredVectorProbe implements ModelProbe {
  #isVerified = false;
  #failureCount = 0;
  #pending: Promise<void> | undefined;

  get isNeeded(): boolean {
    return !this.#isVerified && this.#failureCount < MAX_FAILURES;
  }

  markVerified(): void {
    this.#isVerified = true;
  }

  async verify(embedder: Embedder, rows: readonly StoredEmbedding[], signal: AbortSignal | undefined): Promise<void> {
    const sample = this.isNeeded ? selectSample(rows) : undefined;
    if (!sample) return;
    this.#pending ??= this.#compare(embedder, sample.text, sample.vector, signal).finally(() => {
      this.#pending = undefined;
    });
    await abortable(this.#pending, signal);
  }

  *verifyInRun(embedder: Embedder, run: Run, matrix: MatrixOperand, signal: AbortSignal): Task<void> {
    if (!this.isNeeded || matrix.relation !== 'algebra_vectors') return;
    const rows = yield* readSamples(run, matrix);
    if (selectSample(rows)) yield* wait(() => this.verify(embedder, rows, signal));
  }

  async #compare(embedder: Embedder, text: string, stored: Float64Array, signal?: AbortSignal): Promise<void> {
    const [vector] = await callEmbedder(embedder, [text], 'document', [signal]).catch(() => []);
    if (!vector) {
      this.#failureCount++;
      return;
    }
    if (vector.length !== stored.length)
      throw createMismatchError(`it gives ${vector.length} dimensions, and they have ${stored.length}`);
    const cosine = unit(vector).reduce((total, value, j) => total + value * stored[j]!, 0);
    if (cosine < MIN_COSINE)
      throw createMismatchError(
        `its vector for a stored text has a cosine of ${cosine.toFixed(2)} with the stored one`,
      );
    this.#isVerified = true;
  }
}
