/** Databases that have one server process, and still give each caller exclusive use of it. */
import { Kysely, PGliteDialect, PostgresDialect, sql } from 'kysely';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { open } from '../../../src/index.js';
import { postgres } from '../../support/servers.js';

const CONTRACT = { E: { kind: 'matrix', relation: 'points', key: 'id', columns: 'v' } };

const CREATE_KYSELY = {
  PGliteDialect: ({ lite }) => new Kysely({ dialect: new PGliteDialect({ pglite: lite }) }),
  // Like PgBouncer, the socket server gives the same process to each connection in turn.
  'a pooler': ({ url }) => {
    const db = new Kysely({ dialect: new PostgresDialect({ pool: new pg.Pool({ connectionString: url }) }) });
    onTestFinished(() => db.destroy());
    return db;
  },
};

test.each(Object.entries(CREATE_KYSELY))("%s is accepted, and the app's rollback holds", async (_, createKysely) => {
  const server = await postgres();
  await server.create('points', { id: 'int4 primary key', v: 'vector' }, [[1, [1, 0]]]);
  const db = createKysely(server);
  const search = async () => (await (await open(db, CONTRACT)).run('top(2, [1, 0])')).rows.map(({ id }) => id);
  const writeAndRollBack = async () => {
    const trx = await db.startTransaction().execute();
    await sql`insert into points values (2, '[1, 0]')`.execute(trx);
    await trx.rollback().execute();
  };
  // The first run leaves an idle second connection in the pool, which the next one probes.
  for (const _round of [1, 2, 3]) expect(await search()).toEqual([1]);
  expect(await Promise.all([search(), writeAndRollBack()])).toEqual([[1], undefined]);
  expect(await search()).toEqual([1]);
});
