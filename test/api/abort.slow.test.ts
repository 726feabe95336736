/** A signal aborts long synchronous work, and splitting that work into batches changes no result. */
import { describe, expect, onTestFinished, test } from 'vitest';
import { THRESHOLDS } from '../../compiler/thresholds.js';
import { algebraTool } from '../../src/index.js';
import { corpusOf, failure, fan } from '../support/corpora.js';
import { backendOf } from '../support/servers.js';

const createRows = (count: number) =>
  fan(count, (id) => ({
    text: `row ${id % 7}`,
    tag: `tag ${(id * 7919) % 1001}`,
    stars: id % 13,
    time: 1e9 + (id % 97),
  }));

const PROGRAMS = [
  'rows()',
  'order(tag, rows(stars > 0))',
  'order(time, [1, 0])',
  'order(ln(1 + stars), rows())',
  'grouped(tag, sum, [1, 0])',
  'per(tag, 1, rows())',
  'latest(5, rows())',
  'sum([1, 0], weight(stars) ⊙ [0, 1])',
];

describe.each(['kernel', 'sql', 'memory'])('%s', (engine) => {
  const backend = backendOf(engine);

  test('a timeout rejects a long run well before the run would end', async () => {
    const { corpus, run } = await corpusOf(engine, createRows(100_000));
    const program = 'top(5, order(tag, rows()))';
    const start = performance.now();
    await run(program);
    const fullDuration = performance.now() - start;
    const calls = [
      (signal) => run(program, { signal }),
      (signal) => corpus.facets('rows()', ['tag'], { signal, backend }),
      (signal) => run('grouped(tag, sum, rows())', { signal }),
      (signal) => run('per(tag, 1, rows())', { signal }),
    ];
    const durations = [];
    for (const call of calls) {
      const callStart = performance.now();
      expect((await failure(call(AbortSignal.timeout(5)))).name).toBe('TimeoutError');
      durations.push(performance.now() - callStart);
    }
    expect(Math.min(...durations)).toBeLessThan(fullDuration / 2);
    expect((await algebraTool(corpus, { timeout: 5 }).execute({ program })).text).toContain('time limit');
  });

  test('batches give the results and counters of a run without a signal', async () => {
    const { abortBatchRows } = THRESHOLDS;
    THRESHOLDS.abortBatchRows = 4;
    onTestFinished(() => void Object.assign(THRESHOLDS, { abortBatchRows }));
    const { corpus, run } = await corpusOf(engine, createRows(60));
    const { signal } = new AbortController();
    for (const program of PROGRAMS) {
      const [expected, actual] = [
        await run(program, { select: ['tag'] }),
        await run(program, { select: ['tag'], signal }),
      ];
      expect(actual.rows).toEqual(expected.rows);
      expect(actual.stats).toMatchObject({ scans: expected.stats.scans, scored: expected.stats.scored });
    }
    expect(await corpus.facets('rows()', ['stars', 'tag'], { signal })).toEqual(
      await corpus.facets('rows()', ['stars', 'tag']),
    );
  });
});

test('a run that has a signal finishes beside a writer that commits in every turn of the event loop', async () => {
  const { db, ids } = await corpusOf('sql', createRows(30_000));
  const program = 'top(3, order(tag, rows()))';
  const expected = await ids(program);
  const writer = setInterval(() => db.exec('update docs set stars = stars + 1 where id = 0'));
  onTestFinished(() => clearInterval(writer));
  expect(await ids(program, { signal: new AbortController().signal })).toEqual(expected);
});
