import { describe, expect, test } from 'vitest';
import { at, bytes, corpusOf, failure, range } from '../support/corpora.js';

const ROWS = range(6).map((id) => ({ id, vector: at(1 - id / 10), text: id % 2 ? 'odd row' : 'even row', stars: id }));

describe.each(['kernel', 'sql'])('run on %s', (engine) => {
  test('a non-finite query is an error', async () => {
    const { run } = await corpusOf(engine, ROWS);
    for (const q of [
      [1, Number.NaN],
      [1e39, 1],
    ])
      expect(await failure(run('$q', { params: { q } }))).toMatchObject({
        code: 'bad_query',
        message: expect.stringContaining('$q'),
      });
  });

  test.each([
    [bytes([1, Number.NaN]), 'holds a value that is not a finite float32'],
    [bytes([Infinity, 1]), 'holds a value that is not a finite float32'],
    [Buffer.from([1, 2, 3]), 'is a BLOB of 3 bytes, which is not a list of float32'],
    ['[1, "2"]', 'is neither a float32 BLOB nor a JSON array of numbers'],
  ])('a malformed stored vector names its row', async (stored, problem) => {
    const { run, db } = await corpusOf(engine, ROWS);
    db.prepare('update docs set vector = ? where id = 4').run(stored);
    expect((await failure(run('top(1, [1, 0])'))).message).toBe(`The vector of row 4 in E ${problem}.`);
  });
});
