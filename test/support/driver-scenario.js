/**
 * One long session with a SQLite connection, whose transcript must be the same on every binding. It imports nothing of
 * the project's, so that it also runs on the installed package and on other runtimes.
 */
import { join } from 'node:path';

const DIMENSIONS = 12;
const NOW = '2026-01-20';
const WORDS = 'red fox blue sky old wine white ice e-mail forest river stone'.split(' ');
/** Integer ids on both sides of 2^53. */
const FIRST_ID = 2n ** 53n - 100n;

/** Pseudo-random numbers from -1 to 1, which are the same on every runtime. */
function randomNumbers(seed) {
  let state = seed;
  return () => {
    state = (state * 48271) % 2147483647;
    return state / 2 ** 30 - 1;
  };
}

const vectorOf = (random) => Array.from({ length: DIMENSIONS }, () => Math.fround(random()));
const blob = (values) => `x'${Buffer.from(new Float32Array(values).buffer).toString('hex')}'`;

/** Values are written as literals, since each binding has its own way to bind them. */
function docOf(i, random) {
  const pick = (count) => Math.floor(((random() + 1) / 2) * count);
  const words = (count) => Array.from({ length: count }, () => WORDS[pick(1 + pick(WORDS.length))]).join(' ');
  const vector = vectorOf(random);
  const stored = i % 31 === 7 ? 'null' : i % 29 === 3 ? `'${JSON.stringify(vector)}'` : blob(vector);
  const day =
    i % 17 === 0 ? 'null' : i % 5 === 0 ? (1768000000 - 9000 * i) * 1e6 : `'2026-01-${10 + pick(10)}T0${pick(9)}:00Z'`;
  const meta = JSON.stringify({ rating: pick(20) / 4, author: { name: words(1) } });
  return `(${FIRST_ID + BigInt(i)}, ${stored}, '${words(2)}', '${words(2 + pick(9))}', ${i % 11 ? pick(6) : 'null'},
    ${pick(400) / 8}, 'team ${i % 3}', ${i}, ${day}, '${meta}', '${JSON.stringify(words(2).split(' '))}', x'00ff')`;
}

function tables(rows) {
  const random = randomNumbers(7);
  const docs = Array.from({ length: rows }, (_, i) => docOf(i, random));
  return `create table docs(id integer primary key, vector, title text, body text, stars integer, price real,
      team text, turn integer, day, meta text, tags text, thumbnail blob);
    create virtual table words using fts5(title, body, content = docs, content_rowid = id, tokenize = porter);
    create trigger added after insert on docs begin insert into words(rowid, title, body) values (new.id, new.title, new.body); end;
    create trigger removed after delete on docs begin
      insert into words(words, rowid, title, body) values ('delete', old.id, old.title, old.body);
    end;
    insert into docs values ${docs};
    create virtual table bags using fts5(body, detail = none);
    insert into bags(rowid, body) select id, body from docs;
    create table edges(src integer, dst integer, strength integer);
    insert into edges select id, ${FIRST_ID} + turn * 7 % 200, turn % 9 from docs where turn % 4 < 3;
    create table picks(id integer primary key, amount real);
    insert into picks select id, turn % 7 - 2 from docs where turn % 2;
    create view marked as select id from docs where abs(turn) < 50;`;
}

function contractWith(fts) {
  const matrix = { kind: 'matrix', relation: 'docs', key: 'id', columns: 'vector' };
  const columns = ['title', 'stars', 'price', 'meta', 'tags', 'thumbnail'];
  const roles = { text: 'body', time: 'day', group: 'team', position: 'turn' };
  return {
    R: { kind: 'relation', relation: 'docs', key: 'id', columns, types: { meta: 'json', tags: 'list' }, ...roles, fts },
    E: matrix,
    D: { ...matrix, metric: 'dot' },
    L: { ...matrix, metric: 'l2' },
    m: { kind: 'mask', relation: 'marked', key: 'id' },
    w: { kind: 'weight', relation: 'picks', key: 'id', columns: 'amount' },
    cites: { kind: 'link', relation: 'edges', key: 'src', to: 'dst', columns: ['strength'] },
  };
}

const KEYWORDS = [
  'top(20, kw(red fox river))',
  'kw(old wine, mode=all)',
  'top(9, kw(e-mail stone))',
  'top(9, kw(for, mode=prefix))',
  'top(9, decay(3) * kw(blue ice))',
];

const PROGRAMS = [
  ...KEYWORDS,
  'kw(red fox, mode=phrase)',
  `top(9, kw('fo* OR "red wine" -old', mode=web))`,
  'top(9, kw(red sky, fields=[title^2.5, body]))',
  'E @ $q',
  'top(5, E @ $q)',
  'top(5, D @ $q)',
  'top(5, L @ $q)',
  'top(0, E @ $q)',
  'threshold(0.4, E @ $q)',
  'top(5, -1 * E @ $q)',
  'top(5, E @ $q - 0.5 * E @ $p)',
  'top(5, E @ $q + decay(1) * E @ $p)',
  'top(5, stars > 1 |> (top(40, E @ $q) + E @ $p))',
  'top(5, w * (m |> E @ $q))',
  'top(5, decay(2) * weight(stars) * E @ $q)',
  'top(5, recent(4) |> E @ $q)',
  "top(5, day >= '2026-01-15' & price < 20.5 |> E @ $q)",
  'top(5, when(stars >= 3, 3, 2) * E @ $q)',
  'minmax(when(stars >= 3, 3, when(stars == 2, 2, 0)) * formula(1, stars > 0))',
  'top(5, meta.rating >= 2.5 & meta.author.name != red |> E @ $q)',
  'top(5, weight(meta.rating) * (tags == fox |> E @ $q))',
  "top(5, title like 'red%' |> E @ $q)",
  'top(5, cites.strength > 4 |> E @ $q)',
  'top(5, follow(cites, top(3, E @ $q)) |> E @ $p)',
  'top(5, count(cites) * E @ $q)',
  'top(5, formula(pow(score, 2) * ln(price + 1), E @ $q))',
  'top(5, sum(minmax(kw(red wine)), 0.5 * minmax(E @ $q)))',
  'top(5, max(E @ $q, E @ $p))',
  'top(5, kw(white ice) ⊕ E @ $q)',
  'top(5, E @ centroid(top(3, kw(forest))))',
  'top(5, mmr(0.5, E @ $q))',
  'top(5, dedup(0.6, E @ $q))',
  'per(team, 1, top(30, E @ $q))',
  'window(1, top(2, E @ $q))',
  `ids(${FIRST_ID + 101n}, ${FIRST_ID + 1n}) |> E @ $q`,
];

const STATEMENTS = [
  "select a.id, d.id, a.score, d.thumbnail from algebra('top(3, E @ $q)') a join docs d using (id) order by a.rank",
  'with recursive n(i) as (select 1 union all select i + 1 from n) select i from n',
  'select id from docs order by id desc',
];

const REFUSED_STATEMENTS = [
  'with doomed as (select 1) delete from docs returning id',
  'with doomed as (select 1) delete from docs',
  'select :name',
  'select nothing_of_the_kind from docs',
];

const show = (value) =>
  JSON.stringify(value, function (key, each) {
    if (Buffer.isBuffer(this[key])) return `Buffer ${this[key].toString('hex')}`;
    return typeof each === 'bigint' ? `${each}n` : each;
  });

/**
 * @param library The package's exports.
 * @param binding `connect(path)` opens a connection that has `exec` and `close`. `source(connection, path)` gives what
 * `open` is to take.
 * @returns A line for each step. It throws if a step that should work fails.
 */
export async function transcriptOf(
  { mask, open, openIndex },
  { connect, source = (connection) => connection },
  folder,
) {
  const lines = [];
  const note = (label, value) => lines.push(`${label}: ${show(value)}`);
  const refusal = (promise) => promise.then(show, (error) => error.code ?? `${error}`);
  const random = randomNumbers(11);
  const params = { q: vectorOf(random), p: vectorOf(random) };
  const options = { params, now: NOW };
  async function run(label, corpus, program, backends = ['sql', 'kernel']) {
    for (const backend of backends) {
      const { rows, warnings } = await corpus.run(program, { ...options, backend });
      note(`${label}, ${backend}, ${program}`, [rows, warnings.map(({ code }) => code)]);
    }
  }

  const path = join(folder, 'docs.db');
  const [app, other] = [connect(path), connect(path)];
  app.exec(tables(300));
  const given = source(app, path);
  const [corpus, bags] = [await open(given, contractWith('words')), await open(given, contractWith('bags'))];

  for (const program of PROGRAMS) await run('all', corpus, program);
  const own = (each) => each.within("team == 'team 1'", {}, { statistics: 'own' });
  for (const program of PROGRAMS.slice(0, 10)) await run('own statistics', own(corpus), program);
  for (const program of KEYWORDS) await run('no positions', bags, program);
  for (const program of KEYWORDS) await run('no positions, own statistics', own(bags), program);
  await bags.close();

  const select = ['title', 'stars', 'price', 'meta', 'tags', 'thumbnail', 'day', 'meta.rating'];
  note('select', (await corpus.run('top(4, E @ $q)', { ...options, select, breakdown: true })).rows);
  note('count', await corpus.count('stars > 2'));
  note('facets', await corpus.facets('top(50, E @ $q)', ['team', 'tags'], { params }));
  note('orient', (await corpus.run('orient')).rows);
  for (const program of ['top(4, decay(2) * E @ $q)', 'top(4, kw(red))', 'top(4, mmr(0.5, E @ $q))']) {
    note(`compile ${program}`, await (await corpus.compile(program, { ...options, offset: 2 })).query.execute());
    note(`explain ${program}`, (await corpus.explain(program, { params, backend: 'sql' })).plan);
  }
  for (const statement of STATEMENTS) note(statement, (await corpus.sql(statement, { params, limit: 3 })).rows);
  for (const statement of REFUSED_STATEMENTS) note(statement, await refusal(corpus.sql(statement)));
  note('values', (await corpus.sql('select ? as a, ? as b, ? as c', { values: [true, 2.5, null] })).rows);
  const { db } = await corpus.compile('top(1, kw(red))');
  for (const value of [true, new Date(0)]) {
    const rows = mask(db.selectFrom('docs').select('id').where('stars', '=', value));
    note('a value that SQLite cannot store', await refusal(corpus.count(rows)));
  }

  // Each write shows that no search has left a lock behind, and each search that it sees the write.
  const insert = (i) =>
    `insert into docs values ${docOf(i, random)}; update docs set vector = ${blob(params.q)} where turn = ${i}`;
  const writes = [
    [app, insert(300)],
    [app, insert(301)],
    [app, 'delete from docs where turn = 300'],
    [other, insert(302)],
    [other, 'update docs set stars = 9 where turn % 10 = 1'],
    // A corpus that was opened by path does not see the app's transaction.
    ...(given === path ? [] : [[app, `begin; ${insert(303)}`]]),
    ...(given === path ? [] : [[app, 'rollback']]),
    [app, 'alter table docs add column extra'],
    [other, 'vacuum'],
    [app, "drop view marked; create view marked as select id from docs where thumbnail = x'00ff' and turn > 9"],
  ];
  for (const [step, [connection, statements]] of writes.entries()) {
    connection.exec(statements);
    for (const program of [
      'top(4, E @ $q)',
      'top(4, weight(stars) * (m & price > 3 |> E @ $q))',
      'top(4, kw(red sky))',
    ])
      await run(`write ${step}`, corpus, program, ['kernel', 'sql', 'auto']);
  }

  app.exec("update docs set vector = x'0102' where turn = 5");
  for (const backend of ['sql', 'kernel'])
    note('a bad vector', await corpus.run('top(1, E @ $q)', { params, backend }).catch(({ message }) => message));
  other.exec('begin exclusive');
  if (given !== path) app.exec('pragma busy_timeout = 0');
  if (given !== path) note('locked', await refusal(corpus.run('top(1, kw(red))')));
  other.exec('rollback');
  await corpus.close();
  note('closed corpus', await refusal(corpus.run('top(1, kw(red))')));
  const last = await open(given, contractWith('words'));
  for (const connection of [app, other]) connection.close();
  note('closed connection', await refusal(last.run('top(1, kw(red))').then(({ rows }) => rows)));
  await last.close();

  const indexPath = join(folder, 'index.db');
  const writer = given === path ? undefined : connect(indexPath);
  const index = await openIndex(writer ?? indexPath, { embedder: { kind: 'hash', dimensions: 32 } });
  await index.upsert(WORDS.map((text, n) => ({ id: `word ${n}`, text: `${text} fox`, n, tag: 'a' })));
  // These turn a column of integers into text, and one of text into lists.
  await index.upsert([{ id: 'word 0', text: 'red red fox', n: 'many', tag: ['a', 'b'] }], { types: { n: 'text' } });
  note('deleted', await index.delete(['word 3']));
  const { contract } = index;
  await index.close();
  const indexed = await open(writer ? source(writer, indexPath) : indexPath, contract);
  note('indexed', (await indexed.run('top(5, kw(red) ⊕ similar(red fox))', { select: ['n', 'tag'] })).rows);
  await indexed.close();
  writer?.close();
  return lines;
}
