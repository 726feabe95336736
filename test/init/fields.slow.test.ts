/** The types, roles and links that `init` gives the records. */
import { describe, expect, test } from 'vitest';
import { appOn } from '../support/init.js';

describe.each(['sqlite', 'postgres'])('%s', (engine) => {
  const STORE = `create table store(id int primary key, payload jsonb, embedding VECTOR); insert into store values
    (1, '{"text": "red fox", "_raw": "a b c d e", "at": {"created": "2020-05-01T10:00:00Z"}, "tags": ["wild"], "n": 1}', '[1, 0]'),
    (2, '{"text": "blue jay", "at": {"created": "2026-05-01T10:00:00+02:00"}, "tags": ["wild", "bird"], "n": "N/A", "title": "Jay"}', '[0, 1]')`;

  test('the text and the time are found inside JSON, and its paths and lists can be filtered on', async () => {
    const { operands, ids, texts } = await (await appOn(engine, STORE)).init();
    expect(operands.R).toMatchObject({ text: 'payload.text', time: 'payload.at.created' });
    expect(operands.R.types).toEqual({ payload: 'json', 'payload.at.created': 'time' });
    expect(await texts('payload.tags == bird ▷ [1, 0]')).toEqual(['blue jay']);
    expect(await ids('payload.n == "N/A" ▷ [1, 0]')).toEqual([2]);
    expect(await ids('latest(1, [1, 0])')).toEqual([2]);
  });

  test('each flag either takes effect or is refused', async () => {
    const app = await appOn(engine, STORE);
    expect(await (await app.init({ text: 'payload.title' })).texts('[0, 1]')).toEqual(['Jay', null]);
    for (const [flags, message] of [
      [{ text: 'payload.titel' }, '--text names payload.titel, which no record has.'],
      [{ group: 'thread' }, '--group names thread, which is not among the options.'],
      [{ time: 'payload.text' }, 'which is not a time'],
      [{ fts: 'nothing' }, 'With --fts nothing, kw would be inert'],
      [{ recordsKey: 'other' }, '--records-key names other'],
      [{ where: ['shelf=1'] }, '--where names shelf'],
      [{ where: ['id=7'] }, 'No row of store matches --where id=7.'],
      [{ where: ['id=1', 'id=2'] }, '--where names id twice.'],
      [{ where: ['id'] }, 'does not give a column and its value'],
    ])
      expect((await app.refusal(flags)).message).toContain(message);
    expect((await app.refusal({}, { kind: 'hash', dimensions: 3 })).message).toContain('the vectors in store have 2');
  });

  test('parents, children, join tables and edges become links', async () => {
    const app = await appOn(
      engine,
      `create table users(id int primary key, name text, password_hash text); insert into users values (1, 'ann', 'x'), (2, 'bob', 'y');
       create table sessions(id int primary key, user_id int references users, address text);
       create table documents(id int primary key, title text); insert into documents values (1, 'One'), (2, 'Two');
       create table topics(id int primary key, name text); insert into topics values (1, 'law'), (2, 'art');
       create table document_topics(document_id int references documents, topic_id int references topics); insert into document_topics values (1, 2), (2, 1);
       create table chunks(id int primary key, body text, document_id int, author int references users, reply_to int references chunks, v VECTOR);
       insert into chunks values (1, 'a b', 2, 1, null, '[1, 0]'), (2, 'c d', 1, 2, 1, '[1, 1]'), (3, 'e f', 2, 2, 1, '[0, 1]');
       create table tags(chunk_id int references chunks, tag text); insert into tags values (3, 'bug'), (2, 'idea');
       create table labels(id int primary key, name text); insert into labels values (1, 'red'), (2, 'blue');
       create table "_ChunkToLabel"("A" int references chunks, "B" int references labels); insert into "_ChunkToLabel" values (1, 2), (2, 1);
       create table cites(src int references chunks, dst int references chunks); insert into cites values (1, 3)`,
    );
    const { operands, ids, notes } = await app.init();
    expect(Object.keys(operands).sort().join(' ')).toBe(
      'E R chunk cites cites_by_dst document labels reply_to_of tags topics user',
    );
    for (const [mask, expected] of [
      ['document.title == Two', [1, 3]],
      ['user.name == bob & author == 2', [2, 3]],
      ['tags == bug', [3]],
      ['labels == blue', [1]],
      ['topics == art', [2]],
      ['follow(cites, ids(1))', [3]],
      ['follow(cites_by_dst, ids(3))', [1]],
      ['follow(chunk, ids(3))', [1]],
      ['follow(reply_to_of, ids(1))', [2, 3]],
    ])
      expect([mask, await ids(`${mask} ▷ [1, 0]`)]).toEqual([mask, expected]);
    expect(operands.user.columns).toEqual(['name']);
    expect(notes).toContain('credentials: users.password_hash');
  });

  test("under one tenant's ids, links and records in another table keep to that tenant", async () => {
    const app = await appOn(
      engine,
      `create table folders(tenant_id int, id int, name text, primary key(tenant_id, id)); insert into folders values (1, 5, 'ours'), (2, 5, 'theirs');
       create table docs(tenant_id int, id int, folder_id int, body text, primary key(tenant_id, id)); insert into docs values (1, 1, 5, 'our text'), (2, 1, 5, 'their text');
       create table doc_vectors(tenant_id int, doc_id int, v VECTOR, primary key(tenant_id, doc_id)); insert into doc_vectors values (1, 1, '[1, 0]'), (2, 1, '[0, 1]');
       create table doc_tags(tenant_id int, doc_id int, tag text); insert into doc_tags values (1, 1, 'open'), (2, 1, 'closed');
       create table doc_views(doc_id int, viewer text); insert into doc_views values (1, 'anyone')`,
    );
    expect((await app.refusal()).hint).toContain('--where tenant_id=1');
    const { corpus, notes } = await app.init({ where: ['tenant_id=1'] });
    const { rows } = await corpus.run('[1, 0]', { select: ['body', 'folder.name', 'doc_tags.tag'] });
    expect(rows).toMatchObject([{ score: 1, body: 'our text', 'folder.name': 'ours', 'doc_tags.tag': ['open'] }]);
    expect(notes).toContain('doc_views is not linked');
  });
});

test.each([
  ['sqlite', 'text', 'text', 'text', `'["a"]', '[1, 7]', '[48.8, 2.3]'`, `'["a", "b"]', '[2, 7]', '[51.5, 0.1]'`],
  ['postgres', 'text[]', 'int[]', 'float8[]', `'{a}', '{1, 7}', '{48.8, 2.3}'`, `'{a, b}', '{2, 7}', '{51.5, 0.1}'`],
])('on %s, arrays beside the vectors are lists', async (engine, texts, integers, numbers, first, second) => {
  const app = await appOn(
    engine,
    `create table t(id int primary key, tags ${texts}, team_ids ${integers}, place ${numbers}, embedding VECTOR);
     insert into t values (1, ${first}, '[1, 0]'), (2, ${second}, '[0, 1]')`,
  );
  const { operands, ids } = await app.init();
  expect(operands.R.types).toMatchObject({ tags: 'list', 'tags[]': 'text', team_ids: 'list', place: 'list' });
  expect(await ids('tags == b & team_ids == 2 & place > 50 ▷ [1, 0]')).toEqual([2]);
  expect((await app.init({ vectors: 't.place' })).operands.E.columns).toBe('place');
});

test('the metadata columns of a vec0 table can be filtered on, with the records in another table', async () => {
  const app = await appOn(
    'sqlite',
    `create table notes(id integer primary key, body text); insert into notes values (1, 'a b'), (2, 'c d');
     create virtual table vec_notes using vec0(note_id integer primary key, shard integer partition key, v float[2] distance_metric=L2, genre text);
     insert into vec_notes values (1, 1, '[1, 0]', 'news'), (2, 2, '[0, 1]', 'sport')`,
  );
  const { ids, operands } = await app.init();
  expect(await ids('vec_notes.genre == sport ▷ [1, 0]')).toEqual([2]);
  expect(operands.E.metric).toBe('l2');
  expect(await (await app.init({ where: ['shard=2'], metric: 'cosine' })).ids('[1, 0]')).toEqual([2]);
});

test('a keyword index whose rowids lead to the wrong records is left out, or refused if a flag names it', async () => {
  const app = await appOn(
    'sqlite',
    `create table notes(id integer primary key, body text, v text); insert into notes values (1, 'red fox', '[1, 0]'), (2, 'blue jay', '[0, 1]');
     create virtual table notes_fts using fts5(body); insert into notes_fts select body from notes order by id desc;
     create virtual table aligned using fts5(body); insert into aligned(rowid, body) select id, body from notes`,
  );
  expect((await app.init()).notes).toContain('the rowids of notes_fts are not those of notes');
  expect((await app.refusal({ fts: 'notes_fts' })).message).toContain('are not those of notes');
  expect(await (await app.init({ fts: 'aligned' })).ids('kw(fox)')).toEqual([1]);
});

test('on PostgreSQL, kw ranks by BM25, and the metric is that of the index', async () => {
  const app = await appOn(
    'postgres',
    `create table t(id int primary key, meta jsonb, v vector(2)); create index on t using hnsw (v vector_ip_ops);
     insert into t values (1, '{"content": "red fox"}', '[1, 0]'), (2, '{"content": "blue jay"}', '[0, 1]')`,
  );
  const { operands, ids } = await app.init();
  expect([operands.R.ranking, await ids('kw(jay)')]).toEqual(['bm25', [2]]);
  expect(operands.E.metric).toBe('dot');
});

test("SQLite's JSONB is typed as JSON, and other BLOBs are left out", async () => {
  // The name is in upper case because appOn replaces the type jsonb.
  const app = await appOn(
    'sqlite',
    `create table docs(id integer primary key, metadata blob, tags blob, digest blob, embedding text); insert into docs values
     (1, JSONB('{"text": "a \\"red\\" fox ${'x'.repeat(300)}", "created": "2020-05-01", "n": -1.5, "ok": true}'), JSONB('["wild"]'), x'2c0102', '[1, 0]'),
     (2, JSONB('{text: "blue jay", created: "2026-05-01", n: 0x10, ok: null}'), JSONB('["wild", "bird"]'), x'0c', '[0, 1]')`,
  );
  const { operands, texts, ids, notes, corpus } = await app.init();
  expect(operands.R.types).toEqual({ metadata: 'json', 'metadata.created': 'time', tags: 'list', 'tags[]': 'text' });
  expect(await texts('metadata.n > 0 ▷ [1, 0]')).toEqual(['blue jay']);
  expect(await ids('tags == bird ▷ [1, 0]')).toEqual([2]);
  expect((await corpus.orient()).map(({ token }) => token)).toContain('metadata.n');
  expect(notes).not.toContain('left out');
});

test.each([
  ['sqlite', 'create virtual table t using vec0(id integer primary key, v float[2] distance_metric=l1)', 'metric l1'],
  [
    'postgres',
    `create table t(id int primary key, v vector(2));
     create index on t using hnsw (v vector_ip_ops); create index on t using hnsw (v vector_l2_ops)`,
    'More than one metric',
  ],
])('on %s, a stated metric that is unsupported or ambiguous needs --metric', async (engine, table, message) => {
  const app = await appOn(engine, `${table}; insert into t values (1, '[1, 0]')`);
  expect((await app.refusal()).message).toContain(message);
  expect((await app.init({ metric: 'l2' })).operands.E.metric).toBe('l2');
});

describe.each(['sqlite', 'postgres'])('credentials, on %s', (engine) => {
  const USERS = `create table users("apiKey" text unique, id int unique, bio text, password_hash text, recovery_passphrase text,
      digest text, settings jsonb, logins jsonb, profile jsonb, token_count int, secretary text, v VECTOR);
    insert into users values ('HIDDEN1', 1, 'likes cats', 'HIDDEN2', 'HIDDEN of very many words', '$2b$10$HIDDENHIDDENHIDDENHIDDEN',
      '{"text": "a b", "github": {"access_token": "HIDDEN3"}}', '[{"password": "HIDDEN4"}]', '{"max_tokens": 5}', 3, 'bob', '[1, 0]')`;

  test('are neither listed nor printed', async () => {
    const { contract, operands, rows, notes, example } = await (await appOn(engine, USERS)).init();
    expect(operands.R).toMatchObject({
      key: 'id',
      text: 'bio',
      columns: ['bio', 'profile', 'token_count', 'secretary'],
    });
    expect(JSON.stringify([contract, rows, notes, example])).not.toContain('HIDDEN');
    expect(notes).toMatch(/credentials: users.apiKey, users.password_hash, .*users.settings.github.access_token/);
  });

  test('include URLs with a password, one-time codes and PINs, and no similar column', async () => {
    const app = await appOn(
      engine,
      `create table users(id int primary key, db_url text, reset_code text, "verificationCode" int, pin text,
         session_id text, pin_code text, country_code text, homepage text, v VECTOR);
       insert into users values (1, 'postgres://u:pw@db/x', 'a', 123456, '0123', 's', '110001', 'NO', 'https://example.org:8/@ann', '[1, 0]')`,
    );
    expect((await app.init()).operands.R.columns).toEqual(['session_id', 'pin_code', 'country_code', 'homepage']);
  });

  test('are not printed if a flag lists their JSON column', async () => {
    const { operands, rows } = await (await appOn(engine, USERS)).init({ text: 'settings.text' });
    expect(operands.R.columns).toContain('settings');
    expect(JSON.stringify(rows)).not.toContain('HIDDEN');
  });
});
