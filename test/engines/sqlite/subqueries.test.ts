import { Kysely, SqliteDialect, sql } from 'kysely';
import { describe, expect, test } from 'vitest';
import { mask, weight } from '../../../src/index.js';
import { failure } from '../../support/corpora.js';
import { DOCS, PLAIN, sqliteCorpus } from '../../support/sqlite.js';

describe.each(['kernel', 'sql'] as const)('%s', (backend) => {
  test('a wrong subquery is an error, and never keeps every row', async () => {
    const { ids, database } = await sqliteCorpus(
      backend,
      `${DOCS} create table grants(doc, ok); insert into grants values (1, 1)`,
      PLAIN,
    );
    const db = new Kysely({ dialect: new SqliteDialect({ database }) });
    const grants = db.selectFrom('grants');
    expect((await failure(ids('[1, 0]', mask(grants.select('id'))))).message).toContain('no such column');
    expect((await failure(ids('[1, 0]', mask(grants.select('doc').where('ok', '=', true))))).hint).toContain('1 and 0');
    expect(() => mask(grants.select(['doc', 'ok']))).toThrow('more than one column');
  });
});

test('a subquery keeps its own copy of each parameter', async () => {
  const { ids, database } = await sqliteCorpus(
    'sql',
    `${DOCS} create table grants(doc, token); insert into grants values (1, x'01'), (2, x'02')`,
    PLAIN,
  );
  const grants = new Kysely({ dialect: new SqliteDialect({ database }) }).selectFrom('grants').select('doc as id');
  const token = Buffer.from([1]);
  const filters = [sql`token = ${token}`, (eb) => eb('token', '=', token), (eb) => eb('token', 'in', [token])];
  const masks = filters.map((filter) => mask(grants.where(filter)));
  token[0] = 2;
  for (const granted of masks) expect(await ids('[1, 0]', granted)).toEqual([1]);

  // SQLite cannot bind a Date or an array, so these are read from the tree that PostgreSQL would be given.
  const [since, teams] = [new Date(0), ['a']];
  const weights = weight(grants.select(sql`f(${since}, ${teams})`.as('weight')));
  const before = JSON.stringify(weights);
  since.setFullYear(2000);
  teams.push('b');
  expect(JSON.stringify(weights)).toBe(before);
});
