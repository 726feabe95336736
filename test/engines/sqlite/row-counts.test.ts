/** `stats.scored` on the SQL backend, where a top k may count the rows as it scans them. */
import Database from 'better-sqlite3';
import { expect, onTestFinished, test } from 'vitest';
import { blob } from '../../../fixtures/files.js';
import { open } from '../../../src/index.js';
import { range } from '../../support/corpora.js';

const contract = {
  R: { kind: 'relation', relation: 'docs', key: 'id', columns: ['w'] },
  E: { kind: 'matrix', relation: 'docs', key: 'id', columns: 'v' },
};

/** 100 rows, of which every tenth has no vector. */
async function docs(definition: string, vectorOf = (id: number) => [1, id]) {
  const sent: string[] = [];
  const db = new Database(':memory:', { verbose: (text) => sent.push(String(text)) });
  db.exec(definition);
  const add = db.prepare('insert into docs(id, w, v) values (?, 1, ?)');
  for (const id of range(100)) add.run(id, id % 10 === 9 ? null : blob(new Float32Array(vectorOf(id))));
  const corpus = await open(db, contract);
  onTestFinished(() => corpus.close().then(() => void db.close()));
  async function run(program: string, backend = 'sql') {
    sent.length = 0;
    const { rows, stats } = await corpus.run(program, { backend });
    const counts = sent.some((text) => text.startsWith('select count(*)'));
    const tallies = sent.some((text) => text.includes('algebra_tally'));
    return { ids: rows.map(({ id }) => id), scored: stats.scored, counts, tallies };
  }
  return { db, run };
}

const PLAIN = 'create table docs(id integer primary key, w, v)';

test.each(['top(2, E @ [1, 0])', 'top(2, weight(w) * (E @ [1, 0]))'])(
  '%s reads a table with no index once',
  async (program) => {
    const { db, run } = await docs(PLAIN);
    expect(await run(program)).toEqual({ ids: [0, 1], scored: 100, counts: false, tallies: true });
    expect(await run(program)).toEqual({ ids: [0, 1], scored: 100, counts: false, tallies: false });
    db.exec('delete from docs where id in (0, 9, 50)');
    expect(await run(program)).toEqual({ ids: [1, 2], scored: 97, counts: false, tallies: true });
  },
);

test('a second pass, which ties force, does not count the rows again', async () => {
  const { run } = await docs(PLAIN, () => [1, 1]);
  expect(await run('top(2, E @ [1, 0])')).toEqual({ ids: [0, 1], scored: 100, counts: false, tallies: true });
});

test('an index counts the rows, unless it is partial', async () => {
  const [whole, partial] = [`${PLAIN}; create index i on docs(w)`, `${PLAIN}; create index i on docs(w) where w > 1`];
  expect(await (await docs(whole)).run('top(2, E @ [1, 0])')).toMatchObject({ scored: 100, tallies: false });
  expect(await (await docs(partial)).run('top(2, E @ [1, 0])')).toMatchObject({ scored: 100, tallies: true });
});

test('a scan that skips rows leaves the count right for the next', async () => {
  const { run } = await docs(PLAIN);
  expect(await run('top(2, ids(3, 4, 5) ▷ (E @ [1, 0]))')).toMatchObject({ ids: [3, 4], scored: 3 });
  expect(await run('top(2, threshold(0.9, E @ [1, 0]))')).toMatchObject({ ids: [0], scored: 100 });
  expect(await run('top(2, E @ [1, 0])')).toMatchObject({ ids: [0, 1], scored: 100 });
});

test.each(['sql', 'kernel'])('on %s, a column called _rowid_ is not taken for the rowid', async (backend) => {
  const { run } = await docs('create table docs(id integer primary key, w, v, _rowid_)');
  expect((await run('top(2, E @ [0, 1])', backend)).ids).toEqual([98, 97]);
});

test('a view that is never cached is counted once in each run', async () => {
  const sent: string[] = [];
  const db = new Database(':memory:', { verbose: (text) => sent.push(String(text)) });
  db.exec(`create table stored(id integer primary key, w, v); insert into stored values (1, 1, '[1, 0]'), (2, 1, '[0, 1]');
    create view docs as select * from stored where random() is not null`);
  const corpus = await open(db, contract);
  onTestFinished(() => corpus.close().then(() => void db.close()));
  expect((await corpus.run('top(1, E @ [1, 0])', { backend: 'sql' })).stats.scored).toBe(2);
  expect(sent.filter((text) => text.startsWith('select count(*)'))).toHaveLength(1);
});
