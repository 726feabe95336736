import type { PoolRow } from '../../compiler/exec/context.js';
import { showId } from '../../compiler/values/rows.js';
import { copyData } from '../../dsl/builder/copy.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import { messageOf } from '../engines/engine.js';
import { isSameData } from '../platform/same-data.js';
import type { Reranker } from './options.js';
import { guardedCall } from './reply-guard.js';

type Scores = readonly number[];

function checkReply(name: string, pool: readonly PoolRow[], reply: unknown): Scores {
  const hint = 'A reranker must return one finite number for each row of the pool, in the same order.';
  const scores: unknown[] | undefined =
    Array.isArray(reply) || ArrayBuffer.isView(reply) ? Array.from(reply as unknown[]) : undefined;
  if (scores?.length !== pool.length) {
    const found = scores ? `${scores.length} scores` : 'no list';
    throw new AlgebraError('bad_reply', `The reranker ${name} returned ${found} for ${pool.length} rows.`, { hint });
  }
  const bad = scores.findIndex((score) => !Number.isFinite(score));
  if (bad < 0) return scores as Scores;
  throw new AlgebraError(
    'bad_reply',
    `The reranker ${name} returned ${showId(scores[bad])} for row ${showId(pool[bad]?.id)}.`,
    { hint },
  );
}

/**
 * Copies a pool for a reranker, and tracks whether the reranker reorders the copy in place. Its scores could then be in
 * either order. Removing rows from the front, as a loop over batches does, keeps the order.
 */
function createTrackedPool(pool: readonly PoolRow[]): { rows: PoolRow[]; isReordered(): boolean } {
  const original = pool.map((row) => copyData(row));
  const rows = [...original];
  const members = new Set(original);
  let wasReordered = false;
  const isReordered = (): boolean => {
    wasReordered ||= rows.some((row, i) => members.has(row) && row !== original.at(i - rows.length));
    return wasReordered;
  };
  // The final state would not show a sort that is undone, or one whose rows are then removed. A Proxy would, but it
  // cannot be posted to a worker.
  for (const method of ['sort', 'reverse', 'pop'] as const) {
    const value = (...args: unknown[]): unknown => {
      const result: unknown = Reflect.apply(Array.prototype[method], rows, args);
      isReordered();
      return result;
    };
    Object.defineProperty(rows, method, { value });
  }
  return { rows, isReordered };
}

/**
 * Gives a pool's scores, or the call that will get them. A run that starts again on newer data finds the replies of
 * its earlier attempts here, so the app's function is called again only for a pool that has changed.
 */
export function askOnce(
  rerankers: Readonly<Record<string, Reranker>>,
  params: Readonly<Record<string, unknown>>,
  signal: AbortSignal | undefined,
): (name: string, pool: readonly PoolRow[]) => Scores | (() => Promise<Scores>) {
  const replies: { name: string; pool: readonly PoolRow[]; scores: Scores }[] = [];
  return (name, pool) =>
    replies.find((reply) => reply.name === name && isSameData(reply.pool, pool))?.scores ??
    (async () => {
      const reranker = rerankers[name]!;
      let tracked: ReturnType<typeof createTrackedPool> | undefined;
      let reply: unknown;
      try {
        reply = await guardedCall(reranker, {
          invoke: () => {
            tracked = createTrackedPool(pool);
            return reranker.call(rerankers, tracked.rows, { params, signal });
          },
          copy: (scores) => copyData(scores),
          outputsOf: (scores) => [[scores, [pool, params]]],
          signal,
        });
      } catch (cause) {
        if (signal?.aborted) throw cause;
        throw new AlgebraError('bad_reply', `The reranker ${name} failed: ${messageOf(cause)}`, { cause });
      }
      const scores = checkReply(name, pool, reply);
      if (tracked?.isReordered() && new Set(scores).size > 1) {
        const message = `The reranker ${name} reordered its pool in place, so its scores cannot be matched to the rows.`;
        const hint =
          'Return the scores in the order in which the rows were given. Sort a copy, as in pool.toSorted(…).';
        throw new AlgebraError('bad_reply', message, { hint });
      }
      replies.push({ name, pool, scores });
      return scores;
    });
}
