/** Each limit, in a process with a 256 MB heap: refused by name just above it, and run to its end just below. */

import { beforeAll, expect, test } from 'vitest';
import { vector } from '../../src/index.js';
import { project } from '../support/commands.js';
import { at, corpusOf, failure, range } from '../support/corpora.js';

const nest = (open: string, depth: number, close = ')') => `${open.repeat(depth)}q${close.repeat(depth)}`;
const doubling = (count: number) =>
  `a0 = q; ${range(count)
    .map((i) => `a${i + 1} = max(a${i}, a${i})`)
    .join('; ')}; a${count}`;
const many = (count: number, term: (i: number) => string, between: string) => range(count).map(term).join(between);

const REFUSED = {
  'a long text': ['text', `kw(${'é'.repeat(2 ** 19)})`],
  'deep calls': ['nesting', nest('minmax(', 201)],
  'deep parentheses': ['nesting', nest('(', 300_000)],
  'deep negation': ['nesting', nest('-', 500_000, '').replaceAll('--', '- -')],
  'a deep chain of masks': ['nesting', nest('m ▷ ', 100_000, '')],
  'a deep chain of weights': ['nesting', nest('w * ', 100_000, '')],
  'a deep chain of names': ['nesting', `a0 = q; ${many(30_000, (i) => `a${i + 1} = top(1, a${i})`, ';')}; a30000`],
  'a long sum': ['nodes', many(10_001, () => 'q', '+')],
  'names that double': ['nodes', doubling(100)],
  'too many words': ['words', `kw(${many(120_000, (i) => `w${i}`, ' ')})`],
  'a wide vector': ['dimensions', `[${many(16_385, () => '1', ',')}]`],
};

const ACCEPTED = {
  'a long text': `top(1, kw(${'row '.repeat(250_000)}))`,
  'many different words': `top(1, kw(row ${many(1999, (i) => `w${i}`, ' ')}))`,
  'a long list': `top(1, ids(${many(140_000, String, ',')}) ▷ q)`,
  'many comments': `${'# x\n'.repeat(250_000)}top(1, q)`,
  'many names': `${many(80_000, (i) => `a${i}=q`, ';')}; top(1, q)`,
  ...Object.fromEntries(
    [
      'top(9, ',
      'minmax(',
      'threshold(-1, ',
      '1 * (',
      'm ▷ (',
      'w ⊙ (',
      'boost(w, ',
      'unit(',
      'centroid(',
      'rrf(',
      'sum(q, ',
      'max(q, ',
      'diverse(1, ',
      'rescore(q, ',
      'per(n, 9, ',
      'q + (',
    ].map((open) => [`deep ${open}…)`, `top(1, ${nest(open, 198)})`]),
  ),
  'deep masks': `top(1, ${'!(m & '.repeat(98)}m${')'.repeat(98)} ▷ q)`,
  'deep steps under a sum': `top(1, ${nest('q + top(9, w ⊙ ', 65)})`,
  'a long sum': `top(1, ${many(3300, (i) => `E @ [1, ${i}]`, '+')})`,
  'a long sum of cut terms': `top(1, ${many(2400, (i) => `top(9, E @ [1, ${i}])`, '+')})`,
  'a long fusion': `top(1, ${many(3300, (i) => `E @ [1, ${i}]`, '⊕')})`,
  'a long max': `top(1, max(${many(3300, (i) => `E @ [1, ${i}]`, ',')}))`,
  'a long mask': `top(1, (${many(9900, (i) => `n == ${i}`, '|')}) ▷ q)`,
  'a long mask over a long max': `top(1, (${many(4900, (i) => `n == ${i}`, '|')}) ▷ max(${many(1600, (i) => `E @ [1, ${i}]`, ',')}))`,
  'a long mask over many kw': `top(1, (${many(4900, (i) => `n == ${i}`, '|')}) ▷ max(${many(900, (i) => `kw(row w${i})`, ',')}))`,
  'a long mask in a weight': `top(1, when(${many(9900, (i) => `n == ${i}`, '|')}, 2, 1) ⊙ q)`,
  'names that double': `${doubling(12).replace(/a12$/, 'top(1, a12)')}`,
  'a wide vector': `top(1, W @ [${many(16_384, () => '1', ',')}])`,
};

let outcomes: Record<string, unknown[]>;
beforeAll(async () => {
  const cases = [
    ...Object.entries(REFUSED).map(([name, [, text]]) => [`refused ${name}`, text]),
    ...Object.entries(ACCEPTED),
  ];
  using files = project({
    'cases.json': JSON.stringify(cases),
    'main.mjs': `import { readFileSync } from 'node:fs';
      import Database from 'better-sqlite3';
      import { open } from 'algebraic-retrieval';
      const db = new Database(':memory:').exec(\`create table t(id integer primary key, text, n, v, wide);
        insert into t values (1, 'row', 1, '[1, 0]', '[\${Array(16384).fill(1)}]'), (2, 'row', 1, '[1, 1]', null);
        create virtual table words using fts5(text, content = t); insert into words(words) values ('rebuild')\`);
      const t = { relation: 't', key: 'id' };
      const only = { R: { kind: 'relation', ...t, columns: ['text', 'n'], fts: 'words' }, E: { kind: 'matrix', ...t, columns: 'v' },
        q: { kind: 'query', ...t, columns: 'v', value: 1 }, m: { kind: 'mask', ...t }, w: { kind: 'weight', ...t, columns: 'n' } };
      const [narrow, wide] = [await open(db, only), await open(db, { W: { kind: 'matrix', ...t, columns: 'wide' } })];
      for (const [name, text] of JSON.parse(readFileSync('cases.json'))) {
        const outcome = [];
        for (const backend of ['kernel', 'sql'])
          outcome.push(await (text.includes('W @') ? wide : narrow).run(text, { backend }).then(({ rows }) => rows, (error) => error.code + ': ' + error.message.slice(0, 200)));
        console.log(JSON.stringify([name, outcome]));
      }`,
  });
  const { stdout } = await files.run('main.mjs', {
    env: { NODE_OPTIONS: '--max-old-space-size=256' },
  });
  outcomes = Object.fromEntries(
    stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  );
});

test.each(Object.entries(REFUSED))('%s is refused', (name, [limit]) => {
  expect(outcomes[`refused ${name}`]).toEqual(
    range(2).map(() => expect.stringMatching(new RegExp(`^limit: .* the "${limit}" limit`))),
  );
});

test.each(Object.keys(ACCEPTED))('%s runs', (name) => {
  const [kernel, sql] = outcomes[name];
  expect(kernel).toMatchObject([{ rank: 1 }]);
  expect(sql).toEqual(kernel);
});

test('an option raises a limit, and JSON and the builder meet the same limits', async () => {
  const rows = [{ id: 1, vector: [1, 0] }];
  const deep = nest('top(1, ', 250).replace('q', '[1, 0]');
  expect(await (await corpusOf('sql', rows, { limits: { nesting: 300 } })).ids(deep)).toEqual([1]);
  const { run, corpus } = await corpusOf('sql', rows);
  const cycle = { kind: 'minmax' };
  const built = range(100_000).reduce((scores) => scores.scale(1), corpus.operands.E.mm(vector([1, 0])));
  for (const program of [Object.assign(cycle, { input: cycle }), built])
    expect((await failure(run(program))).message).toContain('"nesting" limit');
});

test.each([
  'diverse(0.5, top(1000000, [1, 0]))',
  'dedup(1, top(1000000, [1, 0]))',
  'window(1000000, top(50000, [1, 0]))',
])('the signal stops %s', async (program) => {
  const { run } = await corpusOf(
    'kernel',
    range(100_000).map((id) => ({ id, vector: at(id / 100_000), group: 1, position: id })),
  );
  expect((await failure(run(program, { signal: AbortSignal.timeout(1000) }))).name).toBe('TimeoutError');
});
