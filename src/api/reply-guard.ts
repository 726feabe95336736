/**
 * Protects concurrent calls of an app's embedder or reranker that writes every reply into one output buffer. A promised
 * reply can be copied only some time after it was written, and by then another call may have overwritten it.
 */
import pLimit, { type LimitFunction } from 'p-limit';
import { abortable } from '../../compiler/source/task.js';
import { nextTurn } from '../platform/next-turn.js';
import { isSameData } from '../platform/same-data.js';

/** An array or other object of a reply, and the input that it answers. */
export type Output = readonly [memory: unknown, input: unknown];

/** Remembers which input each piece of memory has answered. */
export class MemoryUses {
  private readonly inputs = new WeakMap<object, Map<number, unknown>>();

  /** Records a use, and returns true if that memory has answered another input. A cached reply has not. */
  isReuse([memory, input]: Output): boolean {
    if (typeof memory !== 'object' || memory === null) return false;
    const [owner, offset] = ArrayBuffer.isView(memory) ? [memory.buffer, memory.byteOffset] : [memory, 0];
    const byOffset = this.inputs.get(owner) ?? new Map<number, unknown>();
    if (byOffset.has(offset)) return !isSameData(byOffset.get(offset), input);
    this.inputs.set(owner, byOffset.set(offset, input));
    return false;
  }
}

export interface Call<Reply, Copy> {
  invoke(): Reply | PromiseLike<Reply>;
  copy(reply: Reply): Copy;
  outputsOf(reply: Reply): Output[];
  readonly signal: AbortSignal | undefined;
}

/**
 * Lets calls overlap until two of their replies are found in the same memory. The calls that were under way are then
 * made again, and from then on the function gets one call at a time.
 */
class ReplyGuard {
  private readonly overlapping = new Set<Promise<unknown>>();
  private uses: MemoryUses | undefined;
  /** Serialises the calls. It is undefined while they may overlap. */
  private queue: LimitFunction | undefined;

  async call<Reply, Copy>(call: Call<Reply, Copy>): Promise<Copy> {
    if (!this.queue) {
      const attempt = this.callAtOnce(call);
      this.overlapping.add(attempt);
      try {
        const own = await attempt;
        if (!this.queue) return own;
      } finally {
        this.overlapping.delete(attempt);
        if (this.overlapping.size === 0) this.uses = undefined;
      }
    }
    const turn = this.queue(async () => {
      call.signal?.throwIfAborted();
      return call.copy(await abortable(Promise.resolve(call.invoke()), call.signal));
    });
    return abortable(turn, call.signal);
  }

  private serializeCalls(): void {
    if (this.queue) return;
    const activeCalls = Promise.allSettled(this.overlapping);
    this.queue = pLimit(1);
    void this.queue(() => activeCalls);
  }

  private async callAtOnce<Reply, Copy>({ invoke, copy, outputsOf, signal }: Call<Reply, Copy>): Promise<Copy> {
    const reply = await abortable(Promise.resolve(invoke()), signal);
    const own = copy(reply);
    if (this.overlapping.size === 1 && !this.uses) return own;
    this.uses ??= new MemoryUses();
    const { uses } = this;
    if (outputsOf(reply).some((output) => uses.isReuse(output))) this.serializeCalls();
    // If another call has just overwritten this reply, its own reply arrives within this turn of the event loop.
    await nextTurn();
    return own;
  }
}

const guards = new WeakMap<object, ReplyGuard>();

/** Makes a call of the app's function `callee`, and returns a copy of the reply. Corpora and indexes may share `callee`. */
export function guardedCall<Reply, Copy>(callee: object, call: Call<Reply, Copy>): Promise<Copy> {
  const guard = guards.get(callee) ?? new ReplyGuard();
  guards.set(callee, guard);
  return guard.call(call);
}
