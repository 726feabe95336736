import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { open } from '../../src/index.js';
import { at, corpusOf, failure, range, scratch } from '../support/corpora.js';

const ROWS = range(6).map((id) => ({ id, vector: at(1 - id / 10), text: id % 2 ? 'odd row' : 'even row', stars: id }));
const E = { kind: 'matrix', relation: 'docs', key: 'id', columns: 'vector' };
const MANY_ROWS = range(3000).map((id) => ({ id, vector: at(1 - id / 3000), text: `row ${id}` }));
const never = () => new Promise(() => undefined);

describe('open', () => {
  test('a missing file is an error, and is not created', async () => {
    const path = scratch()('absent.db');
    expect(await failure(open(path, { E }))).toMatchObject({
      code: 'cannot_open',
      message: `There is no database at ${path}.`,
    });
    expect(existsSync(path)).toBe(false);
  });

  test('a path is opened read-only, and its bytes do not change', async () => {
    const { corpus, path } = await corpusOf('sql', ROWS);
    const before = readFileSync(path);
    const { db } = await corpus.compile('[1, 0]');
    expect((await failure(db.deleteFrom('docs').execute())).code).toBe('SQLITE_READONLY');
    await corpus.run('kw(odd) ⊕ [1, 0]', { backend: 'kernel' });
    expect(readFileSync(path).equals(before)).toBe(true);
  });

  test("close leaves the app's own connection open", async () => {
    const { db } = await corpusOf('sql', ROWS);
    const corpus = await open(db, { E });
    await corpus.close();
    await corpus.close();
    expect(db.prepare('select count(*) from docs').pluck().get()).toBe(6);
    expect((await failure(corpus.run('[1, 0]'))).code).toBe('closed');
  });
});

test.each(['kernel', 'postgres'])('close ends the runs that are waiting on %s', async (engine) => {
  let entered: () => void;
  const waiting = new Promise<void>((resolve) => {
    entered = resolve;
  });
  const stuck = () => {
    entered();
    return never();
  };
  const { corpus, run } = await corpusOf(engine, MANY_ROWS.slice(0, 5), { embed: never, rerankers: { stuck } });
  const runs = [failure(run('similar(a)')), failure(run('rerank(stuck, [1, 0])'))];
  await waiting;
  await corpus.close();
  expect((await Promise.all(runs)).map(({ code }) => code)).toEqual(['closed', 'closed']);
});
