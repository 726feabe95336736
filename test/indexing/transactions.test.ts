/** An index on the app's connection, while the app has a transaction open. */
import { setTimeout as sleep } from 'node:timers/promises';
import Database from 'better-sqlite3';
import { expect, onTestFinished, test } from 'vitest';
import { openIndex } from '../../src/index.js';
import { failure } from '../support/corpora.js';

async function indexWithOneRecord(options = {}) {
  const database = new Database(':memory:');
  const index = await openIndex(database, options);
  onTestFinished(() => index.close().then(() => void database.close()));
  await index.upsert([{ id: 'a', text: 'fox' }]);
  return { database, index, ids: () => database.prepare('select id from algebra_records order by id').pluck().all() };
}

test("a write joins the app's transaction, and is undone by its rollback", async () => {
  const { database, index, ids } = await indexWithOneRecord();
  database.exec('begin');
  await index.upsert([{ id: 'b', text: 'hen' }]);
  expect([await index.delete(['a']), ids()]).toEqual([1, ['b']]);
  database.exec('rollback');
  expect(ids()).toEqual(['a']);
});

test.each([true, false])('a batch that fails is undone whole (in a transaction: %s)', async (inTransaction) => {
  const { database, index, ids } = await indexWithOneRecord();
  database.exec(
    "create trigger refuse before insert on algebra_records when new.id = 'c' begin select raise(abort, 'no'); end",
  );
  if (inTransaction) database.exec('begin');
  const batch = ['b', 'c'].map((id) => ({ id, text: id }));
  expect((await failure(index.upsert(batch))).code).toBe('database');
  expect([ids(), database.inTransaction]).toEqual([['a'], inTransaction]);
});

/** An index whose embedder lets the app begin a transaction while it embeds "hen". */
async function interruptedIndex() {
  let announce: () => void;
  const begun = new Promise<void>((resolve) => {
    announce = resolve;
  });
  const embed = async (texts) => {
    if (texts.includes('hen')) {
      made.database.exec('begin');
      announce();
    }
    return texts.map(() => [1, 0]);
  };
  const made = await indexWithOneRecord({ embed });
  return { ...made, begun };
}

test.each([false, true])(
  'a write waits for a transaction that began while it embedded (called in an earlier one: %s)',
  async (inEarlier) => {
    const { database, index, ids, begun } = await interruptedIndex();
    const upsert = () => [index.upsert([{ id: 'b', text: 'hen' }])];
    const [writing] = inEarlier ? database.transaction(upsert)() : upsert();
    await begun;
    await sleep(20);
    database.exec('rollback');
    expect([(await writing).added, ids()]).toEqual([1, ['a', 'b']]);
  },
);

test('a delete waits for a transaction that began after the call', async () => {
  const { database, index, ids } = await indexWithOneRecord();
  const deleting = index.delete(['a']);
  database.exec('begin');
  await sleep(20);
  database.exec('rollback');
  expect([await deleting, ids()]).toEqual([1, []]);
});

test('a write that a later transaction outlasts is refused, and can be aborted', async () => {
  const { database, index, ids } = await interruptedIndex();
  database.pragma('busy_timeout = 10');
  expect((await failure(index.upsert([{ id: 'b', text: 'hen' }]))).code).toBe('busy');
  expect([ids(), database.inTransaction]).toEqual([['a'], true]);

  database.exec('commit; pragma busy_timeout = 600000');
  const stop = new AbortController();
  const writing = index.upsert([{ id: 'c', text: 'owl' }], { signal: stop.signal });
  database.exec('begin');
  stop.abort();
  expect([(await failure(writing)).name, ids()]).toEqual(['AbortError', ['a']]);
});
