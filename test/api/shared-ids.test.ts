/** Operands whose keys do not hold the same ids, and rows that have no record. */
import { describe, expect, test } from 'vitest';
import { algebraTool, type open } from '../../src/index.js';
import { failure } from '../support/corpora.js';
import { SERVERS } from '../support/servers.js';
import { matrix, records, sqliteCorpus } from '../support/sqlite.js';

describe.each(['sql', 'postgres'])('keys that do not hold the same ids, on %s', (engine) => {
  const TABLES = `create table documents(id integer primary key, owner text, slug text unique);
    create table chunks(id integer primary key, document_id integer references documents, v VECTOR);
    create table loose_chunks(id integer primary key, document_id integer, v VECTOR);
    create table labels(id integer primary key, of_chunk integer references chunks(id), label text);
    create table grants(doc integer references documents(id));
    create table stats(id integer primary key references chunks, nearest integer references chunks, views integer);
    create table stars(chunk_id integer, n integer);
    create table plural_chunks(id integer primary key, documents_id integer, v VECTOR);
    create table short_chunks(id integer primary key, doc_id integer, v VECTOR);
    create table slug_chunks(id integer primary key, source text references documents(slug), v VECTOR);
    create table copies(id integer primary key, original_id integer references documents, v VECTOR);
    create table meta(id integer primary key, dup_of integer references chunks, lang text);
    create table sections(id integer primary key, doc integer references documents);
    create table passages(id integer primary key, section integer references sections, v VECTOR);
    create table quotes(id integer primary key, v VECTOR);
    create table cited(quote integer references quotes, doc integer references documents);
    create table details(id integer primary key references documents);
    create table detail_vectors(id integer primary key references details, v VECTOR);
    create view live as select id, v from chunks where id > 0;
    create view public_documents as select * from documents d;
    create view owned as select chunks.*, documents.owner from chunks join documents on documents.id = chunks.document_id;
    create view by_document as select document_id as id, v from chunks;
    insert into documents values (1, 'ann', 'a'), (2, 'bob', 'b');
    insert into chunks values (1, 2, '[1, 0]'), (2, 1, '[0, 1]');
    insert into loose_chunks select * from chunks;`;

  async function runWith(operands, program = 'top(1, [1, 0])', scope?) {
    const contract = { R: records('chunks', []), E: matrix('chunks'), ...operands };
    let corpus: Awaited<ReturnType<typeof open>>;
    if (engine === 'postgres') {
      const server = await SERVERS.postgres();
      await server.execute(
        `drop table if exists ${[...TABLES.matchAll(/create table (\w+)/g)].map(([, name]) => name)} cascade; ${TABLES}`,
      );
      corpus = await server.open(contract);
    } else corpus = (await sqliteCorpus(engine, TABLES, contract)).corpus;
    return (scope ? corpus.within(scope) : corpus).run(program);
  }

  const D = records('documents', ['owner']);
  const granted = { kind: 'mask', relation: 'grants', key: 'doc' };

  test.each([
    ['a parent table', 'chunks.document_id', { D }, 'owner == ann ▷ [1, 0]'],
    ['a parent table in within', 'chunks.document_id', { D }, '[1, 0]', 'owner == ann'],
    ['an abbreviated name', 'short_chunks.doc_id', { R: D, E: matrix('short_chunks') }],
    ['a parent table as the records', 'chunks.document_id', { R: D }],
    ['a parent with no declared foreign key', 'loose_chunks.document_id', { R: D, E: matrix('loose_chunks') }],
    ['a column with the plural name', 'plural_chunks.documents_id', { R: D, E: matrix('plural_chunks') }],
    ['a foreign key to another unique column', 'slug_chunks.source', { R: D, E: matrix('slug_chunks') }],
    ['a link of any name from the table of vectors', 'copies.original_id', { R: D, E: matrix('copies') }],
    ['a matrix on a view', 'chunks.document_id', { R: D, E: matrix('live') }],
    ['a view of the parent', 'chunks.document_id', { D: records('public_documents', ['owner']) }],
    ['a grandparent', 'passages.section and sections.doc', { R: D, E: matrix('passages') }],
    ['a junction table', 'cited.quote and cited.doc', { R: D, E: matrix('quotes') }],
    ['a child table', 'labels.of_chunk', { L: records('labels', ['label']) }],
    ["a mask of the parent's ids", 'chunks.document_id', { granted }, 'granted ▷ [1, 0]'],
    ['such a mask in within', 'chunks.document_id', { granted }, '[1, 0]', 'granted'],
  ])('%s is refused, naming the link %s', async (_, link, operands, program, scope) => {
    expect(await failure(runWith(operands, program, scope))).toMatchObject({
      code: 'bad_contract',
      message: expect.stringContaining(`the link between them is ${link}`),
      hint: expect.stringContaining('"link"'),
    });
  });

  test.each([
    ['a table whose key refers to the records', { S: records('stats', ['views']) }],
    ['a child table that is keyed on its foreign key', { L: records('labels', ['label'], { key: 'of_chunk' }) }],
    ['a table that is keyed on a column named after the records', { S: records('stars', ['n'], { key: 'chunk_id' }) }],
    ['a side table with a link from one record to another', { M: records('meta', ['lang']) }],
    ['a view of the records', { E: matrix('live') }],
    ['a view that joins the parent', { O: records('owned', ['owner']) }],
    ["a view that has the parent's ids as its key", { R: D, E: matrix('by_document') }],
    ['a chain of tables that share their ids', { R: D, E: matrix('detail_vectors') }],
    ['a mask that the program does not use', { granted }],
    ['a column name where "records" states the join', { R: D, E: matrix('short_chunks', { records: 'R' }) }],
  ])('%s is accepted', async (_, operands) => {
    expect((await runWith(operands)).warnings).toEqual([]);
  });
});

const OWNED = `create table documents(id integer primary key, owner text); insert into documents values (1, 'ann'), (2, 'bob');
  create table chunks(id integer primary key, text text, document_id, v);
  insert into chunks values (1, '${'long '.repeat(1000)}', 2, '[1, 0]')`;
const BESIDE = { R: records('chunks', ['text']), E: matrix('chunks'), D: records('documents', ['owner']) };

test('a second corpus in the contract is refused only where a run joins it to the first', async () => {
  const tables = `create table notes(id integer primary key, text text, v); insert into notes values (1, 'a', '[1, 0]');
    create table posts(id integer primary key, note_id references notes, body text, v); insert into posts values (9, 1, 'b', '[1, 0]')`;
  const contract = {
    R: records('notes', ['text']),
    E: matrix('notes'),
    P: records('posts', ['body']),
    F: matrix('posts'),
  };
  const { run } = await sqliteCorpus('sql', tables, contract);
  for (const [program, select, isRefused] of [
    ['E @ [1, 0]', ['text'], false],
    ['body == b ▷ F @ [1, 0]', ['id', 'body'], false],
    ['orient', undefined, false],
    ['E @ [1, 0]', ['body'], true],
    ['body == b ▷ E @ [1, 0]', [], true],
    ['per(body, 1, E @ [1, 0])', [], true],
    ['max(E @ [1, 0], F @ [1, 0])', [], true],
  ]) {
    const code = await run(program, { select }).then(
      () => undefined,
      (error) => error.code,
    );
    expect(code, program).toBe(isRefused ? 'bad_contract' : undefined);
  }
});

test('a link is known by its name even if its column has no declared type, and every interface refuses it', async () => {
  const { corpus } = await sqliteCorpus('sql', OWNED, BESIDE);
  const tenant = corpus.within('owner == ann');
  for (const call of [() => tenant.run('[1, 0]'), () => tenant.count('id == 1'), () => tenant.compile('[1, 0]')])
    expect((await failure(call())).message).toContain('is chunks.document_id');
  const { text } = await algebraTool(tenant).execute({ program: 'read(1)' });
  expect(text).toContain('is chunks.document_id');
  expect(text).not.toContain('long');
});

describe('a relation that has rows for only some records', () => {
  const TABLES = `create table notes(id integer primary key, text text, v); insert into notes values (1, 'a', '[1, 0]'), (2, 'b', '[1, 1]');
    create table reviews(id integer primary key references notes, stars integer); insert into reviews values (1, 5);
    create table loose_reviews(id integer primary key, stars integer); insert into loose_reviews values (1, 5);
    create virtual table vectors using vec0(id integer primary key, v float[2], shown integer);
    insert into vectors select id, v, 1 from notes;`;
  const R = records('notes', ['text']);
  const [G, loose] = [records('reviews', ['stars']), records('loose_reviews', ['stars'])];

  test.each([
    ['before the relation that has the vectors', { loose, R, E: matrix('notes') }],
    ['alone, with a key that refers to the table of vectors', { G, E: matrix('notes') }],
    ['before the records of a separate table of vectors', { G, R, E: matrix('vectors') }],
    ['there, with no foreign key', { loose, R, E: matrix('vectors') }],
  ])('hides no vector if it is declared %s', async (_, contract) => {
    const { corpus, run } = await sqliteCorpus('sql', TABLES, contract);
    expect(await run('[1, 0]')).toMatchObject({ rows: [{ id: 1 }, { id: 2 }], warnings: [] });
    expect(await (await corpus.compile('[1, 0]')).query.execute()).toHaveLength(2);
  });

  test.each([
    ['a side table', { loose, R }],
    ["the vec0 table's own columns", { R, V: records('vectors', ['shown']) }],
    ['a side table that still has the deleted row', { R, loose }],
  ])('does not keep a vector without a record, if it is %s', async (_, relations) => {
    const tables = `${TABLES} insert into vectors values (3, '[0, 1]', 1); insert into loose_reviews values (3, 1), (4, 1)`;
    const { ids } = await sqliteCorpus('sql', tables, { ...relations, E: matrix('vectors') });
    expect(await ids('[0, 1]')).toEqual([2, 1]);
  });
});

describe.each(['sql', 'kernel'])("a row outside the selector of the records' relation, on %s", (backend) => {
  const TABLES = `create table notes(id integer primary key, tenant text, v); insert into notes values (1, 'b', '[1, 0]'), (2, 'a', '[1, 1]');
    create table vectors as select id, v from notes;
    create table bodies(id integer primary key, body text, thread); insert into bodies values (1, 'fox', 7), (2, 'red fox', 7), (3, 'fox', 7);
    create virtual table words using fts5(body, content = bodies); insert into words(words) values ('rebuild')`;

  test.each(['notes', 'vectors'])('is left out by every operator, with the vectors in %s', async (table) => {
    const { corpus, ids, run } = await sqliteCorpus(backend, TABLES, {
      R: records('notes', [], { selector: { tenant: 'a' } }),
      B: records('bodies', ['body'], { fts: 'words', group: 'thread', position: 'id' }),
      E: matrix(table),
      first: { ...matrix(table), kind: 'query', value: 1 },
    });
    for (const program of ['top(1, [1, 0])', 'kw(fox)', 'kw(fox) ⊕ [1, 0]', 'expand([1, 0])', 'window(1, [1, 0])'])
      expect(await ids(program), program).toEqual([2]);
    expect((await run('centroid(1, 2)')).rows).toMatchObject([{ id: 2, score: expect.closeTo(1) }]);
    expect((await failure(run('first'))).code).toBe('inert');
    expect(await ids('thread == of(1, thread) ▷ [1, 0]')).toEqual([]);
    expect((await algebraTool(corpus).execute({ program: 'read(1)' })).text).toContain('no record');
  });
});

test('each matrix finds its records by name, and needs "records" where nothing shows them', async () => {
  const tables = ['notes', 'posts'].map(
    (name, id) => `create table ${name}(id integer primary key, text text); insert into ${name} values (${id}, 'a');
      create table vec_${name}(id integer primary key, v); insert into vec_${name} values (0, '[1, 0]'), (1, '[1, 0]');
      create table vectors_${id} as select * from vec_${name};`,
  );
  const relations = { R: records('notes', ['text']), P: records('posts', ['text']) };
  const named = await sqliteCorpus('sql', tables.join(''), {
    ...relations,
    E: matrix('vec_notes'),
    F: matrix('vec_posts'),
  });
  expect([await named.ids('E @ [1, 0]'), await named.ids('F @ [1, 0]')]).toEqual([[0], [1]]);
  const unnamed = await sqliteCorpus('sql', tables.join(''), {
    ...relations,
    E: matrix('vectors_0'),
    F: matrix('vectors_1'),
  });
  expect(await failure(unnamed.run('F @ [1, 0]'))).toMatchObject({
    code: 'bad_contract',
    hint: expect.stringContaining('"records"'),
  });
});
