import { expect, test } from 'vitest';
import { hashEmbedding, parse, print, spanOf } from '../../src/index.js';
import { corpusOf } from '../support/corpora.js';

const same = (canonical: string, ...spellings: string[]) => spellings.map((spelling) => [spelling, canonical]);

test.each([
  ...same(
    'τ₁₀(E @ q1)',
    'top(10, E @ q1)',
    'τ_10(E @ q₁)',
    'τ_{10}(E@q1)',
    'τ[10](E @ q1)',
    'τ(10, E @ q1)',
    'top(k=10, E @ q1,)',
    'top(1e1, E @ q1);',
  ),
  ...same(
    'τ₁₀(E @ q1)',
    '\\tau_{10}\\left(E @ q1\\right)',
    '```algebra\nτ₁₀(E @ q1)\n```',
    '`τ₁₀(E @ q1)`',
    "algebra('τ₁₀(E @ q1)')",
    '\ufefftop(10,\r\n\u00a0 E @ q1)\r\n',
  ),
  ...same('τ₁₀(E @ q1)', 'k = 10; s = E @ q1; top(k, s)', '# first\n-- second\ns = E @\nq1\n\ntop(10, s) # third'),
  ...same('a - 0.5·b', 'a − 0.5 × b', 'a - 0.5 \\cdot b', 'a - b * .5', 'a - 5e-1 (b)', 'a\n  - 0.5*b'),
  ...same('m ▷ S', 'm |> S', 'm \\triangleright S', 'restrict(m, S)'),
  ...same('w ⊙ S', 'w * S', 'w \\odot S', 'modulate(w, S)'),
  ...same('A ⊕ B ⊕ C', 'rrf(A, B, C)', 'A ⊕RRF B \\oplus C', 'rrf(A, B, C, k=60)'),
  ...same('(a & !b) | c', 'a ∩ ¬b ∪ c', 'a and not b or c', 'a && !b || c'),
  ...same('x > -3', '-3 < x', '− 3 < x', '(-3<x)', '-0.3e1 < x'),
  ...same('(m & !(x <= -0.5)) ▷ S', 'm & !-.5 >= x ▷ S'),
  ...same('x == "9007199254740993"', 'x == 9007199254740993', '9007199254740993 == x'),
  ...same('x == "-9007199254740993"', 'x == -9007199254740993', '-9007199254740993 == x'),
  ...same('!(year > 2020)', '!year > 2020', 'not 2020 < year'),
  ...same(
    'type == "user_prompt"',
    'type(user_prompt)',
    'eq(type, user_prompt)',
    'type == “user_prompt”',
    "(type = 'user_prompt')",
  ),
  ...same(
    'tag in ["a", "b c", 3, "007"]',
    'tag in [a, b c, 3, 007]',
    'tag IN ("a", "b c", 3, "007")',
    'tag(a, b c, 3, 007)',
  ),
  ...same(
    'similar("why it\'s slow (top - m), really")',
    "similar(why it's slow (top - m), really)",
    "algebra('similar(why it''s slow (top - m), really)')",
  ),
  ...same('kw("a, b", mode=all)', 'keyword(a, b, mode=all)', 'kw(“a, b”, mode="all")'),
  ...same('decay(7) ⊙ S', 'decay(7, S)'),
  ...same('expand(S)', 'expand(1, S)'),
  // Binding, tightest first.
  ...same('(-E) @ q', '-E @ q'),
  ...same('w ⊙ (E @ q)', 'w ⊙ E @ q'),
  ...same('(a | (b & (x > 1))) ▷ (c ▷ (w ⊙ S))', 'a | b & x > 1 ▷ c ▷ w ⊙ S'),
  ...same('((m ▷ A) + B) ⊕ C', 'm ▷ A + B ⊕ C'),
])('%j is %s', (spelling, canonical) => {
  expect(print(parse(spelling))).toBe(canonical);
});

test('a span points into the text as it was sent', () => {
  const source = "```\nalgebra('kw(it''s) ⊕ nothing')\n```";
  const { start, end } = spanOf(parse(source).inputs[1]);
  expect(source.slice(start, end)).toBe('nothing');
});

test("programs written for the paper's implementation run unchanged", async () => {
  const turn = (id, type, text, group, position, time = '2026-01-10') => ({
    id,
    type,
    text,
    group,
    position,
    time,
    vector: [...hashEmbedding(text)],
  });
  const { ids } = await corpusOf(
    'kernel',
    [
      turn('plan', 'assistant', 'implementation architecture', 's1', 0),
      turn('pitch', 'assistant', 'architecture marketing copy', 's1', 1),
      turn('ask', 'user_prompt', 'implementation architecture', 's2', 0),
      turn('old', 'assistant', 'implementation architecture', 's3', 0, '2020-01-01'),
      turn('undo', 'user_prompt', 'we rolled back', 's2', 1),
    ],
    { embed: (texts) => texts.map((text) => hashEmbedding(text)) },
  );
  const contrast = `target = similar(implementation architecture)
    noise = similar(marketing copy)
    τ₁₀((type(assistant) & recent(30)) ▷ ((E @ target) - 0.5·(E @ noise)))`;
  expect(await ids(contrast, { now: '2026-01-20' })).toEqual(['plan', 'pitch']);
  expect(await ids('seed = kw("rolled back") ⊕ kw("superseded")\nτ₆₀(seed ⊕ window(12, expand(1, seed)))')).toEqual([
    'undo',
    'ask',
  ]);
});

test.each([
  ...same('type in ["note", "bug"]', 'type in [\n  "note", # first, of two\n  bug # second\n  # no more\n]'),
  ...same('tag in ["#a", "docs/a.md#0"]', 'tag in [#a, docs/a.md#0]'),
  ...same('similar("red fox")', 'similar(\n  "red fox" # topic\n)', 'similar(text="red fox")', 'similar("red fox",)'),
  ...same('kw("red fox", mode=all)', 'kw(red fox, mode=all,)', 'kw(query="red fox", mode="all")'),
  ...same('ids("1.10", "12e3", 7)', 'ids(1.10, 12e3, 7)'),
  ...same('when(m, 2, 1) ⊙ decay(3)', 'when(m, then=2, otherwise=1) * decay(half_life=3)'),
])('%j is %s', (spelling, canonical) => {
  expect(print(parse(spelling))).toBe(canonical);
});

test.each([
  ['recent(hours=48)', 'recent(days)'],
  ['decay(weeks=1)', 'decay(days)'],
  ['when(m, otherwise=1, then=2)', 'when(m, a, b)'],
  ['S = top(2, q); ids(S)', 'support(S)'],
  ['ids(top(2, q))', 'support(S)'],
  ['type(note|bug)', 'x in [a, b]'],
  ['year(>2020)', 'a range'],
  ['year in [2020..2022]', 'a range'],
  ['type in ["a", #first\n "b"]', 'quote it'],
  ['kw("red fox", mode: "all")', 'mode=all'],
  ['kw("red fox", "all")', 'mode=all'],
  ['kw("red fox", { mode: "all" })', 'mode=all'],
  ['kw(red fox, mode: all)', 'mode=all'],
])('%j would mean something else, and is refused', (text, hint) => {
  expect(() => parse(text)).toThrow(expect.objectContaining({ hint: expect.stringContaining(hint) }));
});

test('a coefficient on a side of ⊕ is refused, with the weights to write', async () => {
  const { run, scores } = await corpusOf('sql', [
    { id: 1, vector: [0, 1], text: 'a' },
    { id: 2, vector: [1, 0], text: 'b' },
  ]);
  for (const [program, expected] of [
    ['(0.9 * kw(a)) ⊕ (0.1 * (E @ [1, 0]))', 'rrf(kw(a), [1, 0], weights=[0.9, 0.1])'],
    ['kw(a) ⊕ 0.1 * [1, 0]', 'rrf(kw(a), [1, 0], weights=[1, 0.1])'],
    ['minmax(0.9 * kw(a)) ⊕ per(id, 1, dedup(0.9, 0.1 * [1, 0]))', 'rrf(kw(a), [1, 0], weights=[0.9, 0.1])'],
    ['(ln(1 + id) * (0.5 * kw(a))) ⊕ [1, 0]', 'rrf(kw(a), [1, 0], weights=[0.5, 1])'],
    ['rrf(top(5, id > 0 ▷ kw(a) / 2), -3 * [1, 0], k=1, weights=[4, 1])', 'rrf(kw(a), -[1, 0], k=1, weights=[2, 3])'],
  ]) {
    const { code, hint } = await run(program).catch((error) => error);
    expect([code, hint], program).toEqual(['bad_argument', expect.stringContaining('weights=')]);
    expect(await scores(/Corrected: (.*)/.exec(hint)[1])).toEqual(await scores(expected));
  }
  expect(await run('0.9 * (kw(a) ⊕ -[1, 0])')).toMatchObject({ rows: [{ id: 1 }, { id: 2 }], warnings: [] });
});

test('a coefficient that minmax would cancel in a sum is refused, and the correction moves it outside', async () => {
  const { run, scores } = await corpusOf('sql', [
    { id: 1, vector: [0, 1], text: 'a' },
    { id: 2, vector: [1, 0], text: 'b' },
  ]);
  const { code, hint } = await run('sum(minmax(kw(a)), minmax(0.25 * [1, 0]))').catch((error) => error);
  expect(code).toBe('bad_argument');
  expect(await scores(/Corrected: (.*)/.exec(hint)[1])).toEqual(
    await scores('sum(minmax(kw(a)), 0.25 * minmax([1, 0]))'),
  );
  expect(await run('sum(minmax(-[1, 0]), minmax([1, 0] - 0.5 * [0, 1]))')).toMatchObject({ rows: { length: 2 } });
});

test('an ambiguous comparison is refused with a form that works', async () => {
  const rows = [
    { id: 1, vector: [1, 0], text: 'a', n: 1, time: '2026-01-01' },
    { id: 2, vector: [1, 0] },
  ];
  for (const engine of ['kernel', 'postgres']) {
    const { run, ids } = await corpusOf(engine, rows);
    await expect(run('n < id ▷ [1, 0]')).rejects.toMatchObject({ code: 'syntax' });
    for (const column of ['text', 'n', 'time']) {
      const { hint } = await run(`${column} > null ▷ [1, 0]`).catch((error) => error);
      expect(await ids(`${/ or (.*)\./.exec(hint)[1]} ▷ [1, 0]`)).toEqual([1]);
    }
    await expect(run('time >= 20260107 ▷ [1, 0]')).rejects.toMatchObject({ code: 'bad_argument' });
  }
});

test.each([
  ['top(k=3, S)', 'top(3, S)'],
  ['τ(limit=3, S)', 'top(3, S)'],
  ['top(max_results=3, S)', 'top(3, S)'],
  ['top(topK=3, S)', 'top(3, S)'],
  ['threshold(min_score=0.5, S)', 'threshold(0.5, S)'],
  ['diverse(lambda_mult=0.9, S)', 'diverse(0.9, S)'],
  ['diverse(λ=0.9, S)', 'diverse(0.9, S)'],
  ['dedup(max=0.9, S)', 'dedup(0.9, S)'],
  ['per(doc, max=2, S)', 'per(doc, 2, S)'],
  ['window(radius=2, S)', 'window(2, S)'],
  ['latest(n=2, S)', 'latest(2, S)'],
  ['minlen(chars=20)', 'minlen(20)'],
  ['decay(half_life_days=7)', 'decay(7)'],
  ['recent(retention_days=7)', 'recent(7)'],
  ['when(m, if_true=2, else=1)', 'when(m, 2, 1)'],
])('the label in %s means what the argument does', (labelled, plain) => {
  expect(parse(labelled)).toEqual(parse(plain));
});

test.each([
  ['threshold(max=0.5, S)', '!support(threshold(t, S))'],
  ['threshold(distance=0.5, S)', 'threshold(t, S)'],
  ['threshold(max_score=0.5, S)', 'threshold(t, S)'],
  ['diverse(diversity=0.9, S)', 'diverse(1 - d, S)'],
  ['diverse(k=1, S)', 'top(k, diverse('],
  ['top(offset=10, S)', 'option offset'],
  ['τ(skip=10, S)', 'option offset'],
  ['top(page=2, S)', 'option offset'],
  ['top(min_score=1, S)', 'threshold('],
  ['dedup(distance=0.1, S)', 'dedup(1 - d, S)'],
  ['dedup(k=1, S)', 'dedup(t, S)'],
  ['per(doc, groups=2, S)', 'top(k, per('],
  ['window(before=2, S)', 'window(n, S)'],
  ['latest(days=7, S)', 'recent(days)'],
  ['earliest(last=7, S)', 'earliest(n, S)'],
  ['minlen(words=20)', 'minlen(n)'],
  ['minlen(max=20)', '!minlen(n)'],
  ['recent(hours=6)', '0.25'],
  ['recent(min_days=6)', '!recent(days)'],
  ['recent(older_than_days=6)', '!recent(days)'],
  ['when(m, else=1, then=2)', 'when(m, a, b)'],
  ['rrf(A, B, k=1, k=2)', 'rrf(A, B'],
])('the label in %s means something else, and the error gives the fix', (text, fix) => {
  expect(() => parse(text)).toThrow(
    expect.objectContaining({ code: 'bad_argument', hint: expect.stringContaining(fix) }),
  );
});

test('a last line that starts like a binding is a comparison, also with a number', () => {
  expect(parse('S = q1\nyear = 2025 ▷ S')).toEqual(parse('year == 2025 ▷ q1'));
  expect(() => parse('year = 2025 ▷ q1\nyear')).toThrow('found the number 2025');
});
