/** Parents, children, many-to-many tables and graphs, on every engine. */
import { describe, expect, test } from 'vitest';
import { algebraTool } from '../../src/index.js';
import { algebra, project } from '../support/commands.js';
import { corpusOf, failure, fan } from '../support/corpora.js';
import { backendOf, ENGINES } from '../support/servers.js';

// Record 3 names a document that does not exist, and record 4 names none.
const CHUNKS = fan(5, (id) => ({
  document_id: [10, 10, 11, 99, null][id],
  tenant: id < 3 ? 'a' : 'b',
  size: id * 10,
  parent: [3, 0, 0, null, 1][id],
}));
const named = (names: string[], rows: unknown[][]) =>
  rows.map((row) => Object.fromEntries(row.map((value, i) => [names[i], value])));

const OPTIONS = {
  tables: {
    documents: named(
      ['id', 'owner', 'pages'],
      [
        [10, 'ann', 2],
        [11, 'bo', 5],
        [12, 'cy', 1],
      ],
    ),
    chunk_tags: named(
      ['chunk', 'tag', 'confidence'],
      [
        [0, 'bug', 0.2],
        [0, 'ui', 0.9],
        [1, 'bug', 0.8],
        [1, 'bug', 0.8],
        [3, null, 0.5],
        [77, 'lost', 0.5],
      ],
    ),
    labels: named(
      ['id', 'name', 'hidden'],
      [
        [1, 'red', 0],
        [2, 'blue', 0],
        [3, 'old', 1],
      ],
    ),
    chunk_labels: named(
      ['chunk', 'label'],
      [
        [0, 1],
        [0, 2],
        [2, 2],
        [2, 3],
        [4, 9],
      ],
    ),
    edges: named(
      ['src', 'dst'],
      [
        [0, 1],
        [1, 3],
        [3, 2],
        [2, 77],
      ],
    ),
  },
  operands: {
    doc: { kind: 'link', relation: 'documents', key: 'id', from: 'document_id', columns: ['owner', 'pages'] },
    notes: { kind: 'link', relation: 'chunk_tags', key: 'chunk', columns: ['tag', 'confidence'] },
    tags: { kind: 'link', relation: 'chunk_tags', key: 'chunk', columns: ['tag'] },
    labels: {
      ...{ kind: 'link', relation: 'labels', key: 'id', columns: ['name'], selector: { hidden: 0 } },
      through: { relation: 'chunk_labels', from: 'chunk', to: 'label' },
    },
    next: { kind: 'link', relation: 'edges', key: 'src', to: 'dst' },
    near: { kind: 'link', relation: 'edges', key: 'src', to: 'dst', undirected: true },
    parents: { kind: 'link', relation: 'chunk_tags', key: 'chunk', from: 'parent', columns: ['tag', 'confidence'] },
    peers: { kind: 'link', relation: 'docs', key: 'size', from: 'size', columns: ['tenant'] },
  },
};

describe.each(ENGINES)('%s', (engine) => {
  test('a test holds if some linked row passes it', async () => {
    const { ids } = await corpusOf(engine, CHUNKS, OPTIONS);
    for (const [mask, expected] of Object.entries({
      'doc.owner == ann': [0, 1],
      'doc.owner != ann': [2, 3, 4],
      'doc.owner is null': [3, 4],
      '!exists(doc)': [3, 4],
      'tags == bug': [0, 1],
      '"ui" in tags': [0],
      'exists(tags)': [0, 1, 3],
      'notes.tag == bug & notes.confidence > 0.5': [0, 1],
      'exists(notes, tag == bug & confidence > 0.5)': [1],
      'exists(notes, tag != bug)': [0, 3],
      'count(tags) == 2': [0, 1],
      'count(notes, tag == bug) > 1': [1],
      'labels == blue': [0, 2],
      'labels == old': [],
      'count(labels) == 0': [1, 3, 4],
      'follow(next, ids(1))': [3],
      'follow(near, ids(1))': [0, 3],
      'follow(next, follow(next, top(1, [1, 0])))': [3],
      'follow(next, ids(2))': [],
    }))
      expect(await ids(`${mask} ▷ [1, 0]`), mask).toEqual(expected);
    expect(await ids('rows(follow(next, ids(2)))')).toEqual([]);
  });

  test('a parent gives one value, and any other link a list', async () => {
    const { ids, scores, run, corpus } = await corpusOf(engine, CHUNKS, OPTIONS);
    expect(await scores('top(2, formula(doc.pages, rows()))')).toEqual([
      [2, 5],
      [0, 2],
    ]);
    expect(await ids('per(doc.owner, 1, [1, 0])')).toEqual([0, 2, 3]);
    expect(await ids('order(doc.owner desc, [1, 0])')).toEqual([2, 0, 1, 3, 4]);
    expect((await run('rows(ids(0, 4))', { select: ['doc.owner', 'tags', 'labels.name'] })).rows).toMatchObject([
      { 'doc.owner': 'ann', tags: ['bug', 'ui'], 'labels.name': ['blue', 'red'] },
      { 'doc.owner': null, tags: [], 'labels.name': [] },
    ]);
    expect((await corpus.facets('ids(0, 1)', ['tags'])).tags).toEqual([
      { value: 'bug', count: 2 },
      { value: 'ui', count: 1 },
    ]);
    for (const program of ['per(tags, 1, [1, 0])', 'order(notes.confidence, [1, 0])', 'notes.confidence * [1, 0]'])
      expect((await failure(run(program))).hint, program).toMatch(/count\(|exists\(|facets\(/);
  });

  test("aggregate makes one number from a record's linked rows", async () => {
    const posted = ['2026-01-01', '2026-01-09T12:00:00Z', null, '2026-01-06'];
    const comments = posted.map((at, i) => ({ chunk: i < 3 ? 0 : 1, at, votes: [3, 0.5, null, -1][i], by: 'abab'[i] }));
    const link = {
      kind: 'link',
      relation: 'comments',
      key: 'chunk',
      columns: ['at', 'votes', 'by'],
      types: { at: 'time' },
    };
    const { scores, ids, run } = await corpusOf(engine, CHUNKS, { tables: { comments }, operands: { c: link } });
    for (const [formula, expected] of Object.entries({
      'aggregate(c.votes, sum)': [3.5, -1, 0],
      'aggregate(c.votes, mean)': [1.75, -1, 99],
      'aggregate(c.votes, max)': [3, -1, 99],
      'aggregate(c.votes, min, by == a)': [3, 99, 99],
      'aggregate(age(c.at), min)': [0.5, 4, 99],
      'aggregate(age(c.at), max)': [9, 4, 99],
      'aggregate(age(c.at), mean)': [4.75, 4, 99],
    })) {
      const found = await scores(`order(id, formula(coalesce(${formula}, 99), ids(0, 1, 2)))`, { now: '2026-01-10' });
      expect(
        found.map(([, score]) => score),
        formula,
      ).toEqual(expected);
    }
    expect(await ids('aggregate(age(c.at), min, by == b) == aggregate(age(c.at), min) ▷ [1, 0]')).toEqual([0, 1]);
    expect((await failure(run('rows(aggregate(c.at, max) > 1)'))).hint).toContain('aggregate(age(c.at), min)');
    expect((await failure(run('rows(aggregate(size, max) > 1)'))).hint).toContain('grouped(');
  });

  test('records that share their linked rows each get the aggregate', async () => {
    const { scores } = await corpusOf(engine, CHUNKS, OPTIONS);
    const all = await scores('order(id, formula(count(parents) + aggregate(parents.confidence, sum), rows()))');
    expect(all.map(([, score]) => score)).toEqual([1.5, 3.1, 3.1, 0, 3.6]);
  });

  test('expand adds the linked records at half the score', async () => {
    const { scores } = await corpusOf(engine, CHUNKS, OPTIONS);
    expect(await scores('expand(next, top(1, [1, 0]))')).toEqual([
      [0, 1],
      [1, 0.5],
    ]);
  });

  test('within hides an outside record from every way of reaching it', async () => {
    const { corpus } = await corpusOf(engine, CHUNKS, OPTIONS);
    const inside = corpus.within('tenant == $t', { t: 'a' });
    const options = { backend: backendOf(engine) };
    const ids = async (program) => (await inside.run(program, options)).rows.map(({ id }) => id);
    expect(await ids('rows(follow(next, ids(3)))')).toEqual([]);
    expect(await ids('rows(follow(next, follow(next, ids(1))))')).toEqual([]);
    expect(await ids('rows(exists(next))')).toEqual([0]);
    expect(await ids('expand(near, rows(ids(1)))')).toEqual([0, 1]);
    expect(await ids('rows(size < of(3, size))')).toEqual([]);
    expect(await ids('rows(size < of(2, size))')).toEqual([0, 1]);
    expect((await inside.run('rows(ids(1))', { select: ['near.dst'] })).rows[0]['near.dst']).not.toContain(3);
    expect(await inside.count('peers.tenant == b')).toBe(0);
    expect(await ids('rows(exists(parents))')).toEqual([1, 2]);
  });

  test.skipIf(engine === 'clickhouse' || engine === 'chdb')(
    'a write to a linked table shows in the next run',
    async () => {
      const { ids, execute } = await corpusOf(engine, CHUNKS, OPTIONS);
      const programs = ['labels == red ▷ [1, 0]', 'top(1, doc.pages * [1, 0])', 'count(tags) == 1 ▷ [1, 0]'];
      const all = async () => {
        const results = [];
        for (const program of programs) results.push(await ids(program));
        return results;
      };
      expect(await all()).toEqual([[0], [0], [3]]);
      await execute(`insert into chunk_labels values (1, 1); update documents set pages = 500 where id = 11;
      delete from chunk_tags where tag = 'ui'`);
      expect(await all()).toEqual([[0, 1], [2], [0, 3]]);
    },
  );
});

test('two bounds on a link that are joined by & give a warning, and a range gives none', async () => {
  const { run } = await corpusOf('sql', CHUNKS, OPTIONS);
  const { rows, warnings } = await run('rows(notes.confidence >= 0.3 & notes.confidence <= 0.4)');
  expect([rows.length, warnings[0].hint]).toEqual([1, expect.stringContaining('notes.confidence between')]);
  for (const mask of [
    'notes.confidence between 0.3 and 0.4',
    'exists(notes, confidence between 0.3 and 0.4)',
    'doc.pages between 3 and 4',
  ])
    expect(await run(`rows(${mask})`)).toMatchObject({ rows: [], warnings: [] });
});

test("the tool's read adds the selected fields", async () => {
  const { corpus } = await corpusOf('sql', CHUNKS, OPTIONS);
  expect((await algebraTool(corpus).execute({ program: 'read(2)', select: ['doc.owner'] })).text).toContain(
    'doc.owner: bo',
  );
});

test('the module of algebra types compiles and opens, with links and a path of mixed types', async () => {
  const stored = CHUNKS.map((row, id) => ({ ...row, meta: { n: id === 1 ? [1, 2] : id } }));
  const { contract, path } = await corpusOf('sql', stored, OPTIONS);
  using files = project({
    'contract.json': JSON.stringify(contract),
    'use.ts': `import { formula, open, rows } from 'algebraic-retrieval';
      import { contract, doc, R } from './types.js';
      const corpus = await open(${JSON.stringify(path)}, contract);
      console.log((await corpus.run(formula(R.meta.at('n'), rows(doc.owner.eq('bo'))))).rows[0].score);`,
  });
  await algebra(['types', path, '--contract', 'contract.json', '--out', 'types.ts'], { cwd: files.folder });
  expect(await files.tsc()).toBe('');
  expect((await files.run('use.js')).stdout).toBe('2\n');
});

test('each mistake names its fix', async () => {
  const { run } = await corpusOf('sql', CHUNKS, OPTIONS);
  for (const [program, says] of [
    ['rows(doc.onwer == ann)', 'doc.owner'],
    ['rows(owner == ann)', 'doc.owner'],
    ['rows(doc == ann)', 'doc.owner'],
    ['rows(exists(tgas))', 'tags'],
    ['rows(exists(notes, tenant == a))', 'tag'],
    ['rows(follow(tags, ids(0)))', 'has no "to"'],
    ['top(1, doc)', 'exists(doc)'],
  ]) {
    const { message, hint } = await failure(run(program));
    expect(`${message} ${hint}`, program).toContain(says);
  }
});
