import { describe, expect, test } from 'vitest';
import { open } from '../../../src/index.js';
import { at, corpusOf, range } from '../../support/corpora.js';

const ROWS = range(4).map((id) => ({ id, vector: at(1 - id / 10), text: 'old', w: 1 }));
const idsOf = ({ rows }) => rows.map(({ id }) => id);

describe.each(['kernel', 'sql'])('%s', (backend) => {
  test("a write by the app's own connection shows at once, and so does its rollback", async () => {
    const { db, contract } = await corpusOf(backend, ROWS);
    const corpus = await open(db, contract);
    const best = async () => idsOf(await corpus.run('top(1, weight(w) ⊙ (w > 0 ▷ [1, 0]))', { backend }))[0];
    expect(await best()).toBe(0);
    db.exec("update docs set vector = '[0, 1]' where id = 0");
    expect(await best()).toBe(1);
    db.exec('begin; update docs set w = 9 where id = 3');
    expect(await best()).toBe(3);
    db.exec('rollback');
    expect(await best()).toBe(1);
    db.exec('alter table docs rename to before; create view docs as select * from before where id > 1');
    expect(await best()).toBe(2);
  });

  test('a write during a rerank does not mix two states into one result', async () => {
    let write: (() => void) | undefined;
    const judge = async (pool) => {
      write?.();
      write = undefined;
      return pool.map(({ text }) => (text === 'old' ? 1 : 2));
    };
    const { run, db } = await corpusOf(backend, ROWS, { rerankers: { judge } });
    write = () => db.exec("update docs set text = 'new', w = 10");
    expect((await run('top(1, weight(w) ⊙ top(2, rerank(judge, [1, 0])))', { select: ['text'] })).rows).toEqual([
      { id: 0, score: 20, rank: 1, text: 'new' },
    ]);
  });
});
