import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { pipeline } from 'node:stream';
import { createServer } from 'node:tls';
import { expect, onTestFinished, test } from 'vitest';
import { seeded } from '../../../fixtures/random.js';
import { writeContractFile } from '../../../src/contract/file.js';
import { clickhouseLiteral } from '../../../src/engines/clickhouse/literal.js';
import { open } from '../../../src/index.js';
import { READER, startCluster } from '../../support/cluster.js';
import { algebra, algebraJson } from '../../support/commands.js';
import { at, corpusOf, failure, range, scratch } from '../../support/corpora.js';
import { runShellBlocks } from '../../support/docs.js';
import { connectMcp } from '../../support/mcp.js';
import { clickhouse } from '../../support/servers.js';

const ROWS = range(2000).map((id) => ({
  id,
  vector: at(1 - id / 1100),
  text: `row ${id}`,
  tag: id % 3 ? 'x' : 'y',
  rating: 1 + (id % 2) / 100,
}));

test('the other shard scores, masks, weights and cuts, and sends back only k rows', async () => {
  const server = await clickhouse();
  await server.create('boosts', { id: 'int8', amount: 'float8' }, [
    [1, 2],
    [5, 3],
  ]);
  const operands = {
    b: { kind: 'weight', relation: 'boosts', key: 'id', columns: 'amount' },
    m: { kind: 'mask', relation: 'boosts', key: 'id' },
  };
  const { corpus, ids } = await corpusOf('clickhouse', ROWS, { operands });
  const program = 'top(4, threshold(0.5, boost(b, weight(rating) ⊙ ((tag == "x" | m) ▷ E @ [1, 0]))))';
  expect(await ids(program)).toEqual([5, 1, 7, 11]);

  const [statement] = (await corpus.explain(program)).sql;
  expect(statement).not.toMatch(/\bjoin\b/i);
  await server.on(0, `${statement} settings log_queries = 1`);
  await server.on(1, 'system flush logs');
  const logged = await server.on(
    1,
    "select read_rows >= 1000, result_rows from system.query_log where not is_initial_query and query like '%arrayMap%' and toUInt8(type) = 2",
  );
  expect(logged).toBe('1\t4\n');
});

test('a scope in another table gives the same answer every time', async () => {
  const server = await clickhouse();
  await server.create(
    'grants',
    { id: 'int8', who: 'text' },
    range(20).map((id) => [id, 'ann']),
  );
  const { corpus } = await corpusOf('clickhouse', ROWS.slice(0, 40), {
    operands: {
      m: { kind: 'mask', relation: 'grants', key: 'id' },
      x: { kind: 'mask', relation: 'docs', key: 'id', selector: { tag: 'x' } },
    },
  });
  const results = await Promise.all(range(400).map(() => corpus.within('m').run('top(1, x ▷ [1, 0])')));
  expect(new Set(results.map(({ rows }) => rows[0].id))).toEqual(new Set([1]));
});

test('kw is inert in orient, and refused before anything runs', async () => {
  let asked = 0;
  const { corpus, run } = await corpusOf('clickhouse', ROWS.slice(0, 5), {
    rerankers: { judge: (pool) => pool.map(() => asked++) },
  });
  expect((await corpus.orient()).find(({ token }) => token === 'kw(text)').status).toBe(
    'inert (ClickHouse has no ranked text search)',
  );
  expect(await failure(run('rerank(judge, [1, 0]) ⊕ kw(row)'))).toMatchObject({ code: 'inert' });
  expect(asked).toBe(0);
});

test('an id that is on both shards is an error', async () => {
  const { run } = await corpusOf('clickhouse', [ROWS[0], ROWS[0], ROWS[1]]);
  expect(await failure(run('top(3, [1, 0])'))).toMatchObject({
    code: 'bad_data',
    message: 'E has more than one row with the id 0.',
  });
});

test('every literal comes back as the value that it stands for', async () => {
  const server = await clickhouse();
  const { uniform } = seeded(7);
  const alphabet = [...'\'"`\\\0\n\t\r?{}%$x4 é😀\u2028', '--', '/*', '\\x27'];
  const texts = range(300).map(() =>
    range(Math.floor(8 * uniform()))
      .map(() => alphabet[Math.floor(uniform() * alphabet.length)])
      .join(''),
  );
  for (const text of texts)
    expect(await server.on(0, `select hex(${clickhouseLiteral(text)})`)).toBe(
      `${Buffer.from(text).toString('hex').toUpperCase()}\n`,
    );
  const numbers = [
    0,
    1,
    -1,
    0.1,
    2 ** 53,
    1e21,
    Number.MAX_VALUE,
    Number.MIN_VALUE,
    -1e-310,
    ...range(200).map(() => (uniform() - 0.5) * 10 ** Math.round(600 * uniform() - 300)),
  ];
  const bits = (x: number) => new BigUint64Array(new Float64Array([x]).buffer)[0];
  for (const x of numbers)
    expect(await server.on(0, `select reinterpretAsUInt64(reinterpretAsString(${clickhouseLiteral(x)}))`)).toBe(
      `${bits(x)}\n`,
    );
});

test('query, orient, explain, sql and mcp take the URL', async () => {
  const { contract } = await corpusOf('clickhouse', ROWS.slice(0, 9));
  const path = scratch()('contract.json');
  writeContractFile(path, contract);
  const url = (await clickhouse()).url.replace('//', `//${READER.name}:${encodeURIComponent(READER.password)}@`);
  const json = (command, ...rest) => algebraJson([command, url, ...rest, '--contract', path]);
  expect((await json('query', 'top(1, [1, 0])', '--select', 'text')).rows).toEqual([
    { id: 0, score: 1, rank: 1, text: 'row 0' },
  ]);
  expect((await json('orient')).rows).toContainEqual({
    section: 'column',
    token: 'tag',
    domain: 'text: "x", "y"',
    status: 'ok',
  });
  expect((await json('explain', 'top(1, [1, 0])')).sql[0]).toContain('arraySum');
  expect(
    (await json('sql', "select count() as n from docs where id global in (select id from algebra('top(4, [1, 0])'))"))
      .rows,
  ).toEqual([{ n: 4 }]);
  expect((await json('sql', 'drop table docs')).error.code).toBe('bad_sql');
  const { call } = await connectMcp([url, '--contract', path]);
  expect((await call('top(1, [1, 0])')).text).toContain('1 | 0 | 1 | row 0');

  const refused = await algebra(['orient', url.replace('word', 'guess'), '--contract', path]);
  expect(refused).toMatchObject({ status: 2, stderr: expect.stringContaining('error[cannot_open]') });
  expect(refused.stderr).not.toContain('guess');
});

test('clickhouses:// speaks TLS, and refuses a certificate that is not trusted', async () => {
  const { contract } = await corpusOf('clickhouse', ROWS.slice(0, 9));
  const [path, key, cert] = ['contract.json', 'key.pem', 'cert.pem'].map((name) => scratch()(name));
  writeContractFile(path, contract);
  const request = 'req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1'.split(' ');
  execFileSync('openssl', [...request, '-keyout', key, '-out', cert], { stdio: 'ignore' });
  const plain = new URL((await clickhouse()).url);
  const proxy = createServer({ key: readFileSync(key), cert: readFileSync(cert) }, (socket) =>
    pipeline(socket, connect(Number(plain.port), '127.0.0.1'), socket, () => undefined),
  ).listen(0, '127.0.0.1');
  onTestFinished(() => void proxy.close());
  await once(proxy, 'listening');

  const args = [
    'query',
    `clickhouses://127.0.0.1:${proxy.address().port}${plain.pathname}`,
    'top(1, [1, 0])',
    '--contract',
    path,
  ];
  expect((await algebraJson(args, { env: { NODE_EXTRA_CA_CERTS: cert } })).rows).toMatchObject([{ id: 0, score: 1 }]);
  expect((await algebraJson(args)).error).toMatchObject({
    code: 'cannot_open',
    message: expect.stringContaining('certificate'),
  });
});

test("the manual's example runs", async () => {
  const server = await clickhouse();
  await server.create('docs', { id: 'text primary key', text: 'text', year: 'int4', embedding: 'vector' }, [
    ['a', 'first', 2024, [1, 0, 0]],
    ['b', 'second', 2019, [0, 1, 0]],
  ]);
  expect(
    await runShellBlocks('docs/backends.md', scratch()(), { CLICKHOUSE_URL: server.url }, (block) =>
      block.includes('CLICKHOUSE_URL'),
    ),
  ).toBe(1);
});

test('a shard that is down is an error, though the server is set to skip it', async () => {
  const { nodes, stop } = await startCluster();
  onTestFinished(stop);
  for (const [i, { execute }] of nodes.entries()) {
    await execute('create table part(id Int64, v Array(Float32)) engine = MergeTree order by id');
    await execute('create table whole as part engine = Distributed(pair, default, part)');
    await execute(`insert into part values (${i}, [1, 0])`);
  }
  const corpus = await open(`clickhouse://127.0.0.1:${nodes[0].port}`, {
    E: { kind: 'matrix', relation: 'whole', key: 'id', columns: 'v', dimensions: 2 },
  });
  onTestFinished(() => corpus.close());
  expect((await corpus.run('top(5, [1, 0])')).rows).toHaveLength(2);
  await nodes[1].stop();
  for (const _ of range(3))
    expect(await failure(corpus.run('top(5, [1, 0])'))).toMatchObject({
      code: 'database',
      message: expect.stringContaining('has a shard that is down'),
    });
  expect(await nodes[0].execute('select count() from whole')).toBe('1\n');
});
