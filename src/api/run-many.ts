/** `corpus.runMany`: one program with several sets of options, on one snapshot. */

import { AlgebraError } from '../../dsl/errors/errors.js';
import type { Job } from './jobs.js';
import type { RunOptions } from './options.js';
import { type Hit, jobOf, type Result } from './run.js';
import type { Session } from './session.js';

export function runMany(session: Session, program: unknown, entries: unknown): Promise<Result<Hit>[]> {
  if (!Array.isArray(entries)) {
    throw new AlgebraError('bad_option', 'runMany takes a list, with one object of options for each run.', {
      hint: 'Write runMany(program, vectors.map((q) => ({ params: { q } }))).',
    });
  }
  const start = performance.now();
  const jobs = Array.from(entries, (options: RunOptions, i): Job<Result<Hit>> => {
    const explain = (error: unknown): unknown => inEntry(error, i);
    try {
      return { ...jobOf(session, session.check(program, options?.params), options, start), explain };
    } catch (error) {
      throw explain(error);
    }
  });
  return session.executeAll(jobs);
}

function inEntry(error: unknown, position: number): unknown {
  if (!(error instanceof AlgebraError)) return error;
  const { code, message, hint, span, cause } = error;
  return new AlgebraError(code, `In entry ${position} of runMany: ${message}`, { hint, span, cause });
}
