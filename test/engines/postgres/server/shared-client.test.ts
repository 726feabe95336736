/** An app whose Kysely wraps one client, so that its statements could come between those of a run. */
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { open } from '../../../../src/index.js';
import { failure, range } from '../../../support/corpora.js';
import { CONTRACT, execute, idsOf, kyselyOn, newDatabase } from '../../../support/postgres-server.js';

const search = async (db) => idsOf(await (await open(db, CONTRACT)).run('top(1, [1, 0])'));

/** `onResponse` is called after each statement that Kysely sends. */
async function createSharedClient(url: string, { isSameObject = false, onResponse = () => {} } = {}) {
  const client = new pg.Client(url);
  await client.connect();
  onTestFinished(() => client.end());
  const wrapper = { query: (...args) => client.query(...args).finally(onResponse), release() {} };
  return { client, shared: kyselyOn({ connect: async () => (isSameObject ? wrapper : { ...wrapper }), end() {} }) };
}

test.each([true, false])(
  "a shared client is refused, and the app's transaction is whole (%#)",
  async (isSameObject) => {
    const { db, url } = await newDatabase();
    for (const delay of range(8)) {
      let [responseCount, writing] = [0, undefined];
      const onResponse = () => {
        if (responseCount++ === delay) writing = client.query('begin; insert into log values (1)');
      };
      const { client, shared } = await createSharedClient(url, { isSameObject, onResponse });
      expect(await failure(search(shared))).toMatchObject({
        code: 'cannot_open',
        hint: expect.stringContaining('pg.Pool'),
      });
      expect((await writing).map(({ command }) => command)).toEqual(['BEGIN', 'INSERT']);
      expect((await client.query('table log')).rowCount).toBe(1);
      await client.query('rollback');
      expect(await execute(db, 'table log')).toEqual([]);
    }
  },
);

test("a pool of any size is accepted, and the app's transaction waits for the run", async () => {
  const { db, url } = await newDatabase();
  for (const max of [1, 2]) {
    const pooled = kyselyOn(new pg.Pool({ connectionString: url, max }));
    const writeAndRollBack = async () => {
      const trx = await pooled.startTransaction().execute();
      await execute(trx, 'insert into log values (1)');
      await trx.rollback().execute();
    };
    expect(await Promise.all([search(pooled), writeAndRollBack(), search(pooled)])).toEqual([[1], undefined, [1]]);
    expect(await search(pooled)).toEqual([1]);
  }
  expect(await execute(db, 'table log')).toEqual([]);
});

test("in the app's transaction, a write that bypasses Kysely is stored, or else it fails", async () => {
  const { db, url } = await newDatabase();
  let [remainingResponses, writing] = [-1, undefined];
  const onResponse = () => {
    if (remainingResponses-- === 0) writing = client.query('insert into log values (1)').catch(() => ({ rowCount: 0 }));
  };
  const { client, shared } = await createSharedClient(url, { onResponse });
  for (const delay of range(10)) {
    await shared.transaction().execute(async (trx) => {
      remainingResponses = delay;
      await search(trx).catch(() => undefined);
    });
    expect(await execute(db, 'delete from log returning n')).toHaveLength((await writing).rowCount);
  }
});
