import { sql } from 'kysely';
import { describe, expect, test } from 'vitest';
import { DOCS, matrix, records, sqliteCorpus } from '../../support/sqlite.js';

describe.each(['kernel', 'sql'] as const)('%s', (backend) => {
  test.each([
    ['integer', 'id integer primary key, w)'],
    ['integer', 'id integer unique, w)'],
    ['integer', 'id integer, w)'],
    ['text', 'id text primary key, w)'],
    ['text', 'id text primary key, w) without rowid'],
    ['text', 'id text collate nocase primary key, w)'],
    ['text', 'id integer primary key, w)'],
  ])('for %s ids, a weight in a table (%s is looked up, not scanned for each row', async (type, columns) => {
    const { corpus } = await sqliteCorpus(
      backend,
      `create table docs(id ${type} primary key, v); insert into docs values (1, '[1, 0]'); create table weights(${columns}`,
      { E: matrix('docs'), w: { kind: 'weight', relation: 'weights', key: 'id', columns: 'w' } },
    );
    const { query } = await corpus.compile('top(1, w ⊙ [1, 0])');
    const plan = await query.explain(undefined, sql`query plan`);
    expect(new Set(plan.map(({ detail }) => /^(\w+) .*LEFT-JOIN/.exec(detail)?.[1]).filter(Boolean))).toEqual(
      new Set(['SEARCH']),
    );
  });

  test('on a view, a mask still uses the index of its column', async () => {
    const { corpus } = await sqliteCorpus(
      backend,
      `${DOCS} create index by_tenant on docs(tenant); create view live as select * from docs`,
      { R: records('live', ['tenant']), E: matrix('live') },
    );
    const { query } = await corpus.compile('!ids(1) & tenant in [a, c] ▷ [1, 0]');
    expect(JSON.stringify(await query.explain(undefined, sql`query plan`))).toContain('INDEX by_tenant');
  });
});
