/** What `eval` and `tune` share: their options from the flags, and their progress. */

import type { JudgedQueries } from '../evaluation/options.js';
import { nameFlags } from '../indexing/option-names.js';
import type { JudgedFlags } from './evaluation-flags.js';
import { commonOptions, type QueryFlags } from './query.js';

/** Milliseconds before the first report and between reports. A log gets fewer, because each is a line of its own. */
const ON_TERMINAL = { first: 500, between: 200 };
const IN_LOG = { first: 3000, between: 10_000 };

function duration(milliseconds: number): string {
  const seconds = Math.ceil(milliseconds / 1000);
  return seconds < 120 ? `${seconds} s` : `${Math.round(seconds / 60)} min`;
}

export interface Progress {
  readonly report: NonNullable<JudgedQueries['onProgress']>;
  readonly clear: () => void;
}

/** Shows how far a long run has come. A short run shows nothing. */
export function progressOn(
  stream: Pick<NodeJS.WriteStream, 'isTTY' | 'write'>,
  clock = () => performance.now(),
): Progress {
  const { first, between } = stream.isTTY ? ON_TERMINAL : IN_LOG;
  const start = clock();
  let next = start + first;
  let isShown = false;
  return {
    report({ done, total }) {
      const now = clock();
      if (now < next || done === total) return;
      next = now + between;
      const line = `${done} of ${total} queries, about ${duration(((now - start) / done) * (total - done))} left`;
      stream.write(stream.isTTY ? `\r${line}\x1b[K` : `${line}\n`);
      isShown = true;
    },
    clear() {
      if (isShown && stream.isTTY) stream.write('\r\x1b[K');
    },
  };
}

/** Runs `action` with the options that the flags give, and shows its progress on standard error. */
export async function withJudged<T>(
  flags: JudgedFlags & QueryFlags,
  action: (options: JudgedQueries) => Promise<T>,
): Promise<T> {
  nameFlags();
  const { queries, qrels, encoding, by, depth, minGrade, approximate } = flags;
  const { report: onProgress, clear } = progressOn(process.stderr);
  const options = { ...commonOptions(flags), queries, qrels, encoding, by, depth, minGrade, approximate, onProgress };
  return action(options).finally(clear);
}
