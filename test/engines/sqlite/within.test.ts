import { describe, expect, onTestFinished, test } from 'vitest';
import { algebraTool, open } from '../../../src/index.js';
import { failure } from '../../support/corpora.js';
import { demo } from '../../support/demo.js';
import { DOCS, matrix, PLAIN, records, sqliteCorpus } from '../../support/sqlite.js';

const DEMO = demo();

describe.each(['kernel', 'sql'] as const)('%s', (backend) => {
  test('ids that repeat across tenants are an error for those tenants, never the row of another', async () => {
    const { ids } = await sqliteCorpus(
      backend,
      `create table docs(tenant, id integer, n, v, primary key (tenant, id));
       insert into docs values ('a', 1, 1, '[1, 0]'), ('b', 1, 2, '[0, 1]'), ('c', 2, 3, '[0, 1]')`,
      PLAIN,
    );
    expect((await failure(ids('[1, 0]', 'tenant == a'))).message).toBe('E has more than one row with the id 1.');
    expect(await ids('[1, 0]', 'tenant == c')).toEqual([2]);
  });

  test("a mask cannot test another tenant's record of the same id", async () => {
    const { ids } = await sqliteCorpus(
      backend,
      `${DOCS} create table owned(id, tenant, text); insert into owned values (1, 'a', 'mine'), (1, 'b', 'secret')`,
      { R: records('owned', ['text', 'tenant']), E: matrix('docs') },
    );
    expect(await ids('[1, 0]', 'tenant == a')).toEqual([1]);
    for (const test of ['text == secret', 'minlen(5)'])
      expect((await failure(ids(`${test} ▷ [1, 0]`, 'tenant == a'))).code).toBe('bad_data');
  });

  test("a declared query cannot reach another tenant's row through a view", async () => {
    const query = (value: number) => ({ ...matrix('docs'), kind: 'query', value });
    const { ids } = await sqliteCorpus(backend, `${DOCS} create view live as select * from docs`, {
      R: records('live', ['tenant']),
      E: matrix('live'),
      mine: query(2),
      theirs: query(3),
      byTenant: { ...query(3), key: 'tenant', value: 'b' },
    });
    expect(await ids('mine', 'tenant == a')).toEqual([2, 1]);
    expect((await failure(ids('theirs', 'tenant == a'))).message).toContain('inert (no row with id = 3)');
    expect((await failure(ids('byTenant', 'tenant == a'))).code).toBe('inert');
  });
});

test('on a within corpus the agent tool cannot read another record', async () => {
  const corpus = await open(DEMO);
  onTestFinished(() => corpus.close());
  const { execute } = algebraTool(corpus.within('module == "fs"'), { sql: true });
  expect((await execute({ program: 'read("fs.readFile")' })).isError).toBe(false);
  expect((await algebraTool(corpus).execute({ program: 'read("os.cpus")' })).isError).toBe(false);
  expect((await execute({ program: 'read("os.cpus")' })).text).toContain('There is no record');
  expect((await execute({ program: 'select * from api' })).isError).toBe(true);
});
