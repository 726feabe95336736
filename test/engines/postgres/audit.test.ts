/** A table's vectors and weights are checked once, and after a commit only in the rows that have been written since. */
import { Kysely, PostgresDialect } from 'kysely';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { open } from '../../../src/index.js';
import { failure, range } from '../../support/corpora.js';
import { postgres } from '../../support/servers.js';

const contract = {
  R: { kind: 'relation', relation: 'audited', key: 'id', columns: ['w'] },
  E: { kind: 'matrix', relation: 'audited', key: 'id', columns: 'v' },
};
const WEIGHTED = 'top(1, weight(w) * (E @ [1, 0]))';

/** More rows than a shortlist holds. Row 0 is the best, with a cosine of about 0.9. */
async function audited() {
  const server = await postgres();
  const columns = { id: 'int4 primary key', w: 'float8', v: 'vector(2)', other: 'vector(2)' };
  const rows = range(100).map((id) => [id, 1, [2, 1 + id / 1000], id === 70 ? [1e25, 0] : [2, 1 + id / 1000]]);
  await server.create('audited', columns, rows);
  const sent: string[] = [];
  const pool = new pg.Pool({ connectionString: server.url, max: 1 });
  const db = new Kysely({ dialect: new PostgresDialect({ pool }), log: ({ query }) => void sent.push(query.sql) });
  const corpus = await open(db, contract);
  onTestFinished(() => corpus.close().then(() => db.destroy()));
  const best = async (program = WEIGHTED) => (await corpus.run(program)).rows[0].id;
  expect(await best()).toBe(0);
  return { corpus, best, sent, execute: server.execute };
}

test('after a commit, one pass counts the rows and checks the new ones, and the scan computes no lengths', async () => {
  const { corpus, sent, execute } = await audited();
  await execute("delete from audited where id < 5; insert into audited values (100, 1, '[0, 0]'), (101, 1, '[9, 1]')");
  sent.length = 0;
  expect(await corpus.run(WEIGHTED)).toMatchObject({ rows: [{ id: 101 }], stats: { scored: 97 } });
  const [pass, sample, scan, ...others] = sent.filter((sql) => sql.includes('"audited"'));
  expect([pass.includes('xmin'), /limit 1$/.test(sample), scan.includes('vector_norm'), others]).toEqual([
    true,
    true,
    false,
    [],
  ]);
});

// In float32, the squares of the first overflow, and those of the second round up to nearly twice their value.
test.each(['[1e25, 0]', '[2.7e-23, 0]'])('a row that becomes %s is still found', async (vector) => {
  const { corpus, best, execute } = await audited();
  const { query } = await corpus.compile(WEIGHTED);
  await execute(`update audited set v = '${vector}' where id = 70`);
  expect([await best(), await best('top(1, E @ [1, 0])'), (await query.execute())[0].id]).toEqual([70, 70, 70]);
  await execute('update audited set w = 1 where id = 1');
  expect(await best()).toBe(70);
});

test('a column that takes the name of a checked one is checked anew', async () => {
  const { best, execute } = await audited();
  await execute('alter table audited drop column v; alter table audited rename other to v');
  expect(await best()).toBe(70);
});

test('a weight that becomes infinite is refused until it is repaired', async () => {
  const { corpus, best, execute } = await audited();
  await execute("update audited set w = '-Infinity' where id = 50");
  // This run has no weight, but its pass over the new rows must check theirs too.
  expect(await best('top(1, E @ [1, 0])')).toBe(0);
  await execute('update audited set w = 1 where id = 1');
  expect((await failure(corpus.run(WEIGHTED))).message).toMatch(/as the w of row 50, which is not a finite number/);
  await execute('update audited set w = 2 where id = 50');
  expect(await best()).toBe(50);
});

test('zero vectors, which have no estimate, do not crowd out the best rows', async () => {
  const { corpus, execute } = await audited();
  await execute("update audited set v = '[0, 0]' where id between 20 and 29");
  expect((await corpus.run('top(3, E @ [1, 0])')).rows.map(({ id }) => id)).toEqual([0, 1, 2]);
  expect((await corpus.run('top(3, E @ [-1, 0])')).rows.map(({ id }) => id)).toEqual([20, 21, 22]);
});

test.each(['exp(-800::numeric)', '1e400', "'NaN'"])(
  'a weight of %s fails only the searches that use it',
  async (weight) => {
    const { best, execute } = await audited();
    await execute('alter table audited alter w type numeric');
    expect(await best()).toBe(0);
    await execute(`update audited set w = ${weight} where id = 3`);
    expect(await best('top(1, E @ [1, 0])')).toBe(0);
    await expect(best()).rejects.toThrow(/out of range|not a finite number/);
    await execute('update audited set w = 2 where id = 3');
    expect(await best()).toBe(3);
  },
);
