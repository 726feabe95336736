/** Comparisons on PostgreSQL's own types. The server's answer to the same comparison in SQL is the right one. */
import { expect, test } from 'vitest';
import { open } from '../../../../src/index.js';
import { failure } from '../../../support/corpora.js';
import { execute, idsOf, newDatabase } from '../../../support/postgres-server.js';

const [A, B] = ['a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11', 'b0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'];
const UUIDS = [A.toUpperCase(), A.replaceAll('-', ''), `{${B}}`, 'A0EE-BC99-9C0B-4EF8-BB6D-6BB9-BD38-0A11'];

const TYPES = `create extension citext; create type level as enum ('low', 'high'); alter type level add value 'mid' before 'high';
  create domain uid as uuid; create domain owner_id as uid; create domain whole as numeric(20, 0);
  create domain amount as whole; create domain address as citext; create domain grade as level`;

const contractOf = (selector = {}) => ({
  R: { kind: 'relation', relation: 'docs', key: 'id', columns: ['x'] },
  E: { kind: 'matrix', relation: 'docs', key: 'id', columns: 'v', selector },
});

async function databaseOf(type: string, stored: string[]) {
  const { db } = await newDatabase(TYPES);
  const rows = [...stored.map((value) => `'${value}'`), 'null'].map((value, id) => `(${id}, ${value}, '{1}')`);
  await execute(db, `create table docs(id int primary key, x ${type}, v real[]); insert into docs values ${rows}`);
  return db;
}

test.each([
  ['uuid', [A, B], UUIDS],
  ['owner_id', [A, B], UUIDS],
  ['amount', ['9', '10'], ['9', '10']],
  ['citext', ['Ann', 'ann', 'bob', 'Cy'], ['ANN', 'Bob']],
  ['address', ['Ann', 'bob'], ['ann', 'BOB']],
  ['char(4)', ['ab', 'abc'], ['ab  ', 'abc']],
  ['level', ['high', 'low', 'mid'], ['low', 'mid', 'high']],
  ['inet', ['10.0.0.1', '9.0.0.1', '10.0.0.1/8', '::1'], ['10.0.0.1', '10.0.0.1/32', '0:0::1']],
  ['cidr', ['10.0.0.0/8', '9.0.0.0/8'], ['10.0.0.0/8']],
  ['interval', ['9 days', '10 days', '24 hours'], ['1 day', '9 days']],
  ['time', ['09:30', '10:00'], ['9:30', '10:00']],
  ['money', ['9', '10'], ['9', '9.50']],
  ['macaddr', ['08:00:2b:01:02:03', '08:00:2b:01:02:0a'], ['08-00-2B-01-02-03']],
])('a column of type %s compares as it does in SQL', async (type, stored, values) => {
  const db = await databaseOf(type, stored);
  const corpus = await open(db, contractOf());
  const where = async (test: string) =>
    idsOf({ rows: await execute(db, `select id from docs where ${test} order by id`) });
  for (const value of values) {
    for (const op of ['=', '<', '<=', '>', '>='])
      expect(idsOf(await corpus.run(`x ${op} "${value}" ▷ [1]`)), `${op} ${value}`).toEqual(
        await where(`x ${op} '${value}'`),
      );
    expect(idsOf(await corpus.run(`x != "${value}" ▷ [1]`))).toEqual(await where(`x is distinct from '${value}'`));
    expect(idsOf(await (await open(db, contractOf({ x: value }))).run('[1]'))).toEqual(await where(`x = '${value}'`));
  }
  const listed = await corpus.run(`x in ${JSON.stringify(values)} ▷ diverse(1, [1])`);
  expect(idsOf(listed)).toEqual(await where(`x in (${values.map((value) => `'${value}'`)})`));
});

test.each([
  ['grade', 'low', 'low, mid, high'],
  ['inet', '10.0.0.1', 'IP address'],
])('a value that is not of type %s equals nothing, and has no order', async (type, stored, hint) => {
  const corpus = await open(await databaseOf(type, [stored]), contractOf());
  expect(idsOf(await corpus.run('x == other ▷ [1]'))).toEqual([]);
  expect(idsOf(await corpus.run(`x in [other, "${stored}"] ▷ [1]`))).toEqual([0]);
  expect(await failure(corpus.run('x < other ▷ [1]'))).toMatchObject({
    code: 'bad_argument',
    message: 'x cannot be compared with "other" by <.',
    hint: expect.stringContaining(hint),
  });
});

test('columns of one name in several tables each keep their own type', async () => {
  const db = await databaseOf('level', ['high', 'low', 'mid']);
  await execute(
    db,
    `create table names as select id, upper(x::text)::citext as x from docs;
    create table spans as select id, id * interval '1 day' as x from docs`,
  );
  const maskOn = (relation: string, x: string) => ({ kind: 'mask', relation, key: 'id', selector: { x } });
  const corpus = await open(db, { ...contractOf(), named: maskOn('names', 'low'), brief: maskOn('spans', '48 hours') });
  for (const [test, ids] of [
    ['x >= mid', [0, 2]],
    ['x == LOW', []],
    ['named', [1]],
    ['brief', [2]],
  ])
    expect(idsOf(await corpus.run(`${test} ▷ [1]`)), test).toEqual(ids);
  expect((await failure(corpus.run('x < other ▷ [1]'))).message).toContain('x cannot be compared with "other"');
});

test('citext ignores case even if its extension is off the search path', async () => {
  const db = await databaseOf('citext', ['Ann', 'bob']);
  await execute(db, 'create schema extensions; alter extension citext set schema extensions');
  expect(idsOf(await (await open(db, contractOf())).run('x == ann ▷ [1]'))).toEqual([0]);
});
