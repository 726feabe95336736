/** `upsert` and `delete` on a corpus in memory. properties/laws/records.test.ts compares their results with SQLite's. */
import { expect, onTestFinished, test, vi } from 'vitest';
import { QuantisedIndex } from '../../compiler/vector/quantised-index.js';
import { TokenLog } from '../../src/engines/memory/keywords/token-log.js';
import { fromRecords, rows } from '../../src/index.js';
import { at, failure, range } from '../support/corpora.js';

const idsOf = async (corpus, program) => (await corpus.run(program)).rows.map(({ id }) => id);
const byLength = (texts: string[]) => texts.map((text) => [text.length, 1]);

test('a write is counted, and embeds only the texts that changed', async () => {
  const embed = vi.fn(byLength);
  const corpus = await fromRecords(
    [
      { id: 1, text: 'a', n: 1 },
      { id: 2, text: 'b', n: 1 },
    ],
    { embed },
  );
  const report = await corpus.upsert([
    { id: 1, text: 'a', n: 2 },
    { id: 2, text: 'long' },
    { id: 3, text: 'cc' },
  ]);
  expect(report).toEqual({ added: 1, updated: 2, embedded: 2, notes: [] });
  expect(embed.mock.lastCall[0]).toEqual(['long', 'cc']);
  expect([await idsOf(corpus, '[1, 0]'), await idsOf(corpus, 'rows(n is null)')]).toEqual([
    [2, 3, 1],
    [2, 3],
  ]);
  expect(await corpus.delete([3, 3, '2', 99])).toBe(2);
  expect(await idsOf(corpus, '[1, 0]')).toEqual([1]);
  expect((await failure(corpus.delete(1))).message).toContain('not a list of ids');
});

test('a new field is a column, also for operands and a within corpus that were taken earlier', async () => {
  const corpus = await fromRecords([{ id: 1, text: 'a', stars: 1 }]);
  const [tenant, program] = [corpus.within('stars > 0'), rows(corpus.operands.R.tag.eq('new'))];
  expect(await failure(corpus.run(program))).toMatchObject({ code: 'unknown_column' });
  await corpus.upsert([
    { id: 2, text: 'b', stars: 0.5, tag: 'new' },
    { id: 3, text: 'c', stars: 0, tag: 'new' },
  ]);
  expect([await idsOf(corpus, program), await idsOf(tenant, program)]).toEqual([[2, 3], [2]]);
});

test('a write that fails or is aborted changes nothing', async () => {
  const stop = new AbortController();
  const embed = (texts) => {
    if (texts.includes('stop')) stop.abort(new Error('stopped'));
    return texts.includes('wide') ? texts.map(() => [1, 2, 3]) : byLength(texts);
  };
  const corpus = await fromRecords([{ id: 1, text: 'a', n: 1 }], { embed, batchSize: 1 });
  const before = await corpus.orient();
  for (const [bad, said] of [
    [{ id: 3, text: 'wide' }, 'the embedder gave it 3 dimensions, and the corpus has 2'],
    [{ id: 3, text: 'b', n: 'many' }, 'n is the string "many"'],
    [{ id: 'x', text: 'b' }, 'is text, and the others are numbers'],
    [{ id: 3, text: 'stop' }, 'stopped'],
  ]) {
    const error = await failure(corpus.upsert([{ id: 2, text: 'ok', extra: 1 }, bad], { signal: stop.signal }));
    expect(error.message).toContain(said);
  }
  expect([await idsOf(corpus, 'rows()'), await corpus.orient()]).toEqual([[1], before]);
  const embeddedCorpus = await fromRecords([{ id: 1, text: 'a' }]);
  expect((await failure(embeddedCorpus.upsert([{ id: 2, vector: [1] }]))).message).toContain('from the words embedder');
});

test('writes take effect in the order of their calls, and close ends those that wait', async () => {
  const gate = deferred();
  const embed = (texts) =>
    texts[0] === 'never' ? new Promise(() => undefined) : gate.promise.then(() => byLength(texts));
  const corpus = await fromRecords([], { embed });
  const writes = [
    corpus.upsert([
      { id: 1, text: 'a' },
      { id: 2, text: 'b' },
    ]),
    corpus.delete([1]),
  ];
  expect(await idsOf(corpus, 'rows()')).toEqual([]);
  gate.resolve();
  expect((await Promise.all(writes))[1]).toBe(1);
  expect(await idsOf(corpus, 'rows()')).toEqual([2]);
  const waiting = failure(corpus.upsert([{ id: 3, text: 'never' }]));
  await corpus.close();
  for (const error of [waiting, failure(corpus.run('rows()')), failure(corpus.delete([2]))])
    expect(await error).toMatchObject({ code: 'closed' });
});

function deferred() {
  const gate = {};
  gate.promise = new Promise((resolve) => Object.assign(gate, { resolve }));
  return gate;
}

test('a run that reads after its reranker has waited through a write starts again', async () => {
  let calls = 0;
  const judge = async (pool) => {
    if (calls++ === 0) await corpus.delete([0]);
    return pool.map(({ score }) => score);
  };
  const corpus = await fromRecords(
    range(3).map((id) => ({ id, text: 'a', vector: at(1 - id / 4), n: 1 })),
    { rerankers: { judge } },
  );
  const { rows } = await corpus.run('weight(n) ⊙ rerank(judge, top(2, [1, 0]))');
  expect(rows).toMatchObject([
    { id: 1, score: 0.75 },
    { id: 2, score: 0.5 },
  ]);
});

test('after a write, only the changed records are quantised and tokenized', async () => {
  const record = (id: number, x: number, text: string) => ({ id, text, vector: at(x), price: id });
  const corpus = await fromRecords(range(2000).map((id) => record(id, id / 4000, 'old words')));
  const program = 'top(1, price < 50 ▷ sum(kw(new), [1, 0]))';
  expect(await idsOf(corpus, program)).toEqual([49]);
  const [append, push] = [vi.spyOn(QuantisedIndex.prototype, 'append'), vi.spyOn(TokenLog.prototype, 'push')];
  onTestFinished(() => vi.restoreAllMocks());
  await corpus.upsert([{ ...record(7, 1, 'three new words'), extra: true }, record(8, 0, 'old words')]);
  await corpus.delete([49]);
  expect(await idsOf(corpus, program)).toEqual([7]);
  expect([append.mock.calls.flatMap(([batch]) => batch.ids), push.mock.calls.length]).toEqual([[7, 8], 3]);
});

test('after more writes than the log holds, and after most texts are retired, the results are those of a new corpus', async () => {
  const records = (round: number) =>
    range(200).map((id) => ({ id, text: `w${(id + round) % 7} all`, n: (id * round) % 5 }));
  const corpus = await fromRecords(records(0));
  const program = 'top(20, n > 1 ▷ sum(kw(w1 w2), similar(w3)))';
  await corpus.run(program);
  for (const round of [1, 2, 3, 4]) {
    await corpus.upsert(records(round));
    // These writes push the one before out of the log, and leave the indexes room to take them.
    for (const _ of range(round === 1 ? 110 : 0)) await corpus.upsert(records(round).slice(-20));
    expect((await corpus.run(program)).rows).toEqual((await (await fromRecords(records(round))).run(program)).rows);
  }
});

test('a record that is deleted after a search is no longer scanned', async () => {
  const corpus = await fromRecords([
    { id: 1, vector: [1, 0] },
    { id: 2, vector: [0, 1] },
    { id: 3, vector: [-1, 0] },
  ]);
  const scanned = async () => (await corpus.run('top(1, [1, 0])')).stats.scored;
  expect(await scanned()).toBe(3);
  await corpus.delete([3]);
  expect(await scanned()).toBe(2);
});
