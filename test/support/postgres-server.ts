/** Databases on the servers that postgres-setup.ts starts. They have no pgvector, so vectors are `real[]`. */
import { randomUUID } from 'node:crypto';
import { Kysely, PostgresDialect, sql } from 'kysely';
import pg from 'pg';
import { inject, onTestFinished } from 'vitest';

export const SERVER = inject('postgres');

export const CONTRACT = {
  R: { kind: 'relation', relation: 'docs', key: 'id', columns: ['text'] },
  E: { kind: 'matrix', relation: 'docs', key: 'id', columns: 'v' },
  w: { kind: 'weight', relation: 'docs', key: 'id', columns: 'w', normalize: 'max' },
  q: { kind: 'query', relation: 'docs', key: 'id', columns: 'v', value: 1 },
};

export const DOCS = `create table docs(id int primary key, text text, w float8, v real[]);
  insert into docs values (1, 'one', 1, '{1, 0}'), (2, 'two', 1, '{0, 1}');
  create table log(n int)`;

export const urlOf = (database: string, port = SERVER.primary) =>
  `postgres://${SERVER.login}@127.0.0.1:${port}/${database}`;

/** A Kysely that lasts as long as the test. */
export function kyselyOn(pool, options = {}) {
  const db = new Kysely({ dialect: new PostgresDialect({ pool }), ...options });
  onTestFinished(() => db.destroy());
  return db;
}

export const connect = (url: string, options = {}) => kyselyOn(new pg.Pool({ connectionString: url }), options);

export const execute = async (db, statement: string) => (await sql.raw(statement).execute(db)).rows;

export async function newDatabase(statements = DOCS) {
  const name = `test_${randomUUID().replaceAll('-', '')}`;
  await execute(connect(urlOf('postgres')), `create database ${name}`);
  const url = urlOf(name);
  const db = connect(url);
  await execute(db, statements);
  return { name, url, db };
}

export const idsOf = ({ rows }) => rows.map(({ id }) => id);
