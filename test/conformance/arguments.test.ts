/** A call reads its arguments once. What the caller does to them afterwards changes nothing. */
import { describe, expect, test } from 'vitest';
import { parse } from '../../src/index.js';
import { at, corpusOf, range } from '../support/corpora.js';
import { ENGINES } from '../support/servers.js';

const ROWS = range(4).map((id) => ({ id, vector: at(1 - id / 10), text: `row ${id}`, tenant: id < 2 ? 'a' : 'b' }));
const jsonOf = (text: string) => JSON.parse(JSON.stringify(parse(text)));

describe.each(ENGINES)('%s', (engine) => {
  test('a JSON program that is changed and run again gives the new result, though a rule rewrote it', async () => {
    const { ids } = await corpusOf(engine, ROWS);
    const json = jsonOf('top(1, top(9, E @ [1, 0]))');
    expect(await ids(json)).toEqual([0]);
    json.k = 3;
    expect(await ids(json)).toEqual([0, 1, 2]);
  });

  test('a run that waits for its embedder keeps the vectors and options that it was given', async () => {
    const { corpus } = await corpusOf(engine, ROWS, { embed: async (texts) => texts.map(() => [1, 0]) });
    for (const q of [[1, 0], new Float32Array([1, 0]), Buffer.from(new Float32Array([1, 0]).buffer)]) {
      const options = { params: { q }, select: ['text'], breakdown: false };
      const running = corpus.run('top(1, $q + 0 * similar(x))', options);
      q.fill(0);
      options.params.q = [0, 1];
      options.select[0] = 'tenant';
      options.breakdown = true;
      expect((await running).rows).toEqual([{ id: 0, score: 1, rank: 1, text: 'row 0' }]);
    }
  });
});
