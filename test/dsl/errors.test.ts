/** Likely mistakes, and what a model that makes them is told. */
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Corpus, formatError, open } from '../../src/index.js';
import { failure } from '../support/corpora.js';
import { demo } from '../support/demo.js';

const MISTAKES = [
  'top(E @ q1, 10)',
  'threshold(similar(read a file), 0.2)',
  'diverse(top(50, q1), 0.7)',
  'top(E @ q1)',
  'similar(read a file) |> top(5)',
  'top(5, threshold(0.2) ⊙ (E @ q1))',
  'threshold(0.2, E @ q1) ⊙ (E @ q2)',
  '(E @ q1) > 0.2',
  'score > 0.2 ▷ q1',
  'top(5, m ⊙ (E @ q1))',
  'top(5, w ▷ (E @ q1))',
  'top(5, (E @ q1) ▷ m)',
  'top(5, m & kw(file))',
  'top(5, (m * major > 10) ▷ q1)',
  'top(5, (E @ q1) - m)',
  'boost(E @ q1, w)',
  'top(5, q1 @ E)',
  'top(5, E * q1)',
  'top(5, kw(file) + E @ q1)',
  'minmax(kw(file)) + minmax(E @ q1)',
  'top(5, kw(file) ⊙ (E @ q1))',
  'top(5, m)',
  'top(5, E)',
  'top(5, R)',
  'top(5, E @ q3)',
  'top(5, E @ Q1)',
  'top(5, E @ "read a file")',
  'top(5, modul == "fs" ▷ q1)',
  'top(5, major >= "new" ▷ q1)',
  'top(5, weight(module) ⊙ q1)',
  'top(5, deprecated ▷ q1)',
  'tpo(5, q1)',
  'top(5, similiar(read a file))',
  'top(5, decay(30) ⊙ q1)',
  'top(5, rerank(judge, q1))',
  'top(-1, q1)',
  'diverse(7, q1)',
  'rrf(q1, q2, weights=[1])',
  'kw(file, mode=exact)',
  'top(5, E @ $q)',
  'top(5, E @ [1, 2])',
  'top(5, E @ q1',
  'top(5, kw("file))\ntop',
  'top(5, 2 / (E @ q1))',
  'top(5, major ^ 2 * q1)',
  'top(5, log2(major) * q1)',
  'top(5, ln(module) * q1)',
  'top(5, ln(E @ q1))',
  'top(5, major["x"] == 1 ▷ q1)',
  'top(5, centroid(c1))',
  'top(5, exists(module) ▷ q1)',
  'top(5, count(major) * q1)',
  'top(5, major > $least ▷ q1)',
  'order(q1, major)',
  'a = similar(file)',
  'a = q1\na = q2\ntop(5, a)',
  'b = a + q2\na = q1\ntop(5, b)',
  'a = q1\ntop(5, a)\ntop(5, q2)',
  'how do I read a file',
  '',
  'SELECT id FROM api ORDER BY score LIMIT 5',
  'top(10, w.times(m.restrict(E.mm(q1).minus(E.mm(q2).scale(0.5)))))',
  'top(5, R.major.gte(10).restrict(kw(file)))',
  '```\n# 読む\ntop(5, kw(読む) ⊕ q9)\n```',
];

let corpus: Corpus;
const path = demo();
beforeAll(async () => {
  corpus = await open(path);
});
afterAll(() => corpus.close());

test('each is answered with its code, its place and its fix', async () => {
  const errors = await Promise.all(MISTAKES.map((program) => failure(corpus.run(program))));
  for (const error of errors)
    expect(error).toMatchObject({ name: 'AlgebraError', hint: expect.any(String), span: expect.any(Object) });
  await expect(`${errors.map((error, i) => formatError(error, MISTAKES[i])).join('\n\n')}\n`).toMatchFileSnapshot(
    'errors.snapshot.txt',
  );
});

test('each corrected program runs', async () => {
  const errors = await Promise.all(MISTAKES.map((program) => failure(corpus.run(program))));
  const corrected = errors.flatMap(({ hint }) => /^Corrected: (.*)/m.exec(hint)?.[1] ?? []);
  expect(corrected.length).toBeGreaterThanOrEqual(15);
  // No record has the id c1, so its centroid is empty.
  for (const program of corrected)
    expect((await corpus.run(program)).rows.length > 0, program).toBe(!program.includes('"c1"'));
});
