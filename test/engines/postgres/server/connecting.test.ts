/** Unix sockets, TLS, and the errors of a connection. */
import { inspect } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { readAddress } from '../../../../src/engines/address.js';
import { introspectPostgres } from '../../../../src/engines/postgres/introspection.js';
import { open } from '../../../../src/index.js';
import { failure } from '../../../support/corpora.js';
import { CONTRACT, DOCS, execute, idsOf, newDatabase, SERVER, urlOf } from '../../../support/postgres-server.js';

const { folder, login, primary, standby } = SERVER;

async function search(url: string) {
  const corpus = await open(url, CONTRACT);
  return idsOf(await corpus.run('top(1, [0, 1])').finally(() => corpus.close()));
}

test('a URL without a host connects through a Unix socket', async () => {
  const { name } = await newDatabase();
  for (const url of [
    `postgresql://${login}@/${name}?host=${folder}&port=${primary}`,
    `postgresql://${login}@:${primary}/${name}?host=${folder}`,
    `postgresql://${login}@${encodeURIComponent(folder)}:${primary}/${name}`,
  ])
    expect(await search(url)).toEqual([2]);
});

test("the password of a socket's URL reaches no error", async () => {
  for (const [url, message] of [
    [`postgresql://ann:wr0ng@/postgres?host=${folder}&port=${primary}`, 'password authentication failed'],
    [`postgresql://ann:wr0ng@/postgres?host=${folder}/missing`, 'ENOENT'],
    [`postgresql://ann:wr0ng@/wr0ng@/postgres?host=${folder}`, 'malformed'],
  ]) {
    const error = await failure(search(url));
    expect(error).toMatchObject({ code: 'cannot_open', message: expect.stringContaining(message) });
    expect(inspect(error, { depth: 9, showHidden: true })).not.toContain('wr0ng');
  }
});

test('the hint for a self-signed certificate names two settings, and both work', async () => {
  const { url } = await newDatabase();
  const { code, hint } = await failure(search(`${url}?sslmode=require`));
  expect([code, hint]).toEqual(['cannot_open', expect.stringMatching(/sslrootcert=.*sslmode=no-verify/)]);
  expect(await search(`${url}?sslmode=no-verify`)).toEqual([2]);
  expect(await search(`${url}?sslmode=require&sslrootcert=${folder}/primary/server.crt`)).toEqual([2]);
});

test('the hint for a server without TLS names the setting', async () => {
  expect((await failure(search(`${urlOf('postgres', standby)}?sslmode=require`))).hint).toContain('sslmode=disable');
});

test('an unknown database and a session that is ended are errors of the connection', async () => {
  expect((await failure(search(urlOf('missing')))).code).toBe('cannot_open');
  const { url, db } = await newDatabase();
  await execute(
    db,
    'create function leave() returns boolean as $$ select pg_terminate_backend(pg_backend_pid()) $$ language sql',
  );
  const corpus = await open(url, CONTRACT);
  expect((await failure(corpus.sql('select leave()'))).code).toBe('cannot_open');
  expect(idsOf(await corpus.run('top(1, [0, 1])').finally(() => corpus.close()))).toEqual([2]);
});

async function resultOn(url: string) {
  const corpus = await open(url, CONTRACT);
  return corpus.run('top(1, [0, 1])').finally(() => corpus.close());
}

test.each(['schema', 'currentSchema', 'search_path'])('the option %s selects the schema', async (option) => {
  const { url, db } = await newDatabase(`${DOCS}; create schema tenant; create schema empty;
    create table tenant.docs as select 7 as id, text, w, v from docs limit 1`);
  const corpus = await open(`${url}?${option}=tenant`, CONTRACT);
  onTestFinished(() => corpus.close());
  expect(await corpus.run('top(1, [0, 1])')).toMatchObject({ rows: [{ id: 7 }], warnings: [] });
  expect(idsOf(await corpus.sql('select id from docs'))).toEqual([7]);
  const compiled = await corpus.compile('top(1, [0, 1])');
  expect(await compiled.query.execute()).toMatchObject([{ id: 7 }]);
  expect((await failure(execute(compiled.db, 'select 1 / 0'))).code).toBe('22012');
  expect(await execute(compiled.db, 'select id from docs')).toEqual([{ id: 7 }]);
  // A table that the schema lacks is not read from public.
  expect((await failure(resultOn(`${url}?${option}=empty`))).message).toContain('docs');
  await execute(db, 'alter schema tenant rename to "Big Tenant"');
  const name = encodeURIComponent(option === 'schema' ? 'Big Tenant' : '"Big Tenant"');
  expect(await search(`${url}?${option}=${name}`)).toEqual([7]);
});

test('init proposes a table of the schema that the URL names', async () => {
  const { url } = await newDatabase(`${DOCS}; create schema tenant;
    create table tenant.notes as select 7 as id, text, v from docs limit 1`);
  const introspection = await introspectPostgres(readAddress(`${url}?schema=tenant`));
  onTestFinished(() => introspection.close());
  expect(introspection.tables.map(({ name }) => name)).toEqual(['notes']);
});

test('the options of Prisma, Supabase, Neon and libpq are applied', async () => {
  const { url, name } = await newDatabase();
  for (const options of [
    'schema=public&connection_limit=1&pool_timeout=20&socket_timeout=30&pgbouncer=true&statement_cache_size=0',
    'sslmode=require&sslaccept=accept_invalid_certs',
    'sslmode=no-verify&supa=base-pooler.x',
    `sslmode=verify-full&sslrootcert=${folder}/primary/server.crt&channel_binding=require`,
    `dbname=${name}&application_name=app&connect_timeout=30&lock_timeout=900&keepalives=1&target_session_attrs=any`,
  ])
    expect(await resultOn(`${url}?${options}`)).toMatchObject({ rows: [{ id: 2 }], warnings: [] });
  for (const option of ['sslrootcert=system', 'sslaccept=strict'])
    expect((await failure(resultOn(`${url}?${option}`))).hint).toContain("checks the server's certificate");
});

test.each([
  ['sslMode=require', 'sslMode', 'Write sslmode.'],
  ['sslpassword=hush', 'sslpassword', 'Remove it'],
  ['timezone=hush', 'timezone', 'options=-c'],
  ['constructor=hush', 'constructor', 'Remove it'],
  ['sslmode=hush', 'sslmode', 'verify-full'],
  ['ssl=true&sslmode=disable', 'contradicts', 'Remove one'],
  ['sslmode=disable&sslaccept=strict', 'contradicts', 'Remove one'],
  ['sslmode=require&sslmode=disable', 'given twice', 'Remove one'],
  ['statement_timeout=5s', 'statement_timeout', 'milliseconds'],
  ['connect_timeout=hush', 'connect_timeout', 'seconds'],
  ['target_session_attrs=standby', 'target_session_attrs', 'any'],
  ['dbname=hush', 'dbname', 'in the path'],
  ['schema=', 'is empty', 'Name the schema'],
  ['schema=a&search_path=b', 'second time', 'Name the schema'],
  ['password=a&hush', 'malformed', 'percent-encode'],
  ['channel_binding=require', 'channel binding', 'sslmode=verify-full'],
])('a URL with %s is refused', async (options, message, hint) => {
  const error = await failure(resultOn(`${urlOf('postgres')}?${options}`));
  expect(error).toMatchObject({
    code: 'cannot_open',
    message: expect.stringContaining(message),
    hint: expect.stringContaining(hint),
  });
  expect(inspect(error)).not.toContain('hush');
});

test('a server before version 15 is refused', async () => {
  const { url } = await newDatabase(`${DOCS};
    create function public.current_setting(text) returns text as $$ select '140011' $$ language sql`);
  expect(await failure(resultOn(`${url}?search_path=public,pg_catalog`))).toMatchObject({
    code: 'cannot_open',
    message: 'PostgreSQL 14 is not supported.',
  });
});
