/** Real PostgreSQL and ClickHouse for the tests, each behind one small interface. */
import { createRequire } from 'node:module';
import { afterAll, inject } from 'vitest';
import { corpusOn } from '../../src/api/open.js';
import { toSchema } from '../../src/contract/read.js';
import { ClickhouseEngine } from '../../src/engines/clickhouse/engine.js';
import { clickhouseLiteral, clickhouseName } from '../../src/engines/clickhouse/literal.js';
import { open } from '../../src/index.js';

/** Column types by name, as PostgreSQL spells them. */
export type Columns = Record<string, string>;

export interface Server {
  /** Replaces a table. */
  create(table: string, columns: Columns, rows: unknown[][]): Promise<void>;
  execute(sql: string): Promise<unknown>;
  open(contract, options?): ReturnType<typeof open>;
}

const cleanups: (() => unknown)[] = [];
afterAll(async () => {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
});

function once<T>(make: () => Promise<T>) {
  let made: Promise<T>;
  return () => {
    made ??= make();
    return made;
  };
}

/** PGlite with pgvector, on a loopback socket, through the `pg` driver. Its collation is not C. */
export const postgres = once(async () => {
  const [{ startPglite }, { PGLiteSocketServer }, { default: pg }, { Kysely, PostgresDialect }] = await Promise.all([
    import('./pglite.js'),
    import('@electric-sql/pglite-socket'),
    import('pg'),
    import('kysely'),
  ]);
  const lite = await startPglite();
  await lite.exec("create extension vector; set timezone = 'Asia/Tokyo'");
  const server = new PGLiteSocketServer({ db: lite, port: 0, host: '127.0.0.1', maxConnections: 20 });
  await server.start();
  const url = `postgres://postgres:hunter2@${server.getServerConn()}/postgres`;
  const db = new Kysely({ dialect: new PostgresDialect({ pool: new pg.Pool({ connectionString: url, max: 1 }) }) });
  cleanups.push(
    () => lite.close(),
    () => server.stop(),
    () => db.destroy(),
  );
  const name = (text: string) => `"${text.replaceAll('"', '""')}"`;
  return {
    url,
    db,
    lite,
    execute: (sql: string) => lite.exec(sql),
    open: (contract, options) => open(db, contract, options),
    async create(table: string, columns: Columns, rows: unknown[][]) {
      const declared = Object.entries(columns).map(
        ([column, type]) => `${name(column)} ${type.replace(/^text(?:\[\])?/, '$& collate "unicode"')}`,
      );
      await lite.exec(`drop table if exists ${name(table)} cascade; create table ${name(table)}(${declared})`);
      const types = Object.values(columns).map((type) => type.replace(/ (?:primary|not|unique).*/, ''));
      const text = (value, i) =>
        value == null
          ? null
          : Array.isArray(value)
            ? types[i].endsWith('[]')
              ? `{${value.map((item) => (typeof item === 'string' ? JSON.stringify(item) : (item ?? 'null')))}}`
              : `[${value}]`
            : String(value);
      const cells = types.map((type, i) => `(value ->> ${i})::${type}`);
      await lite.query(`insert into ${name(table)} select ${cells} from json_array_elements($1::text::json)`, [
        JSON.stringify(rows.map((row) => row.map(text))),
      ]);
    },
  };
});

const CLICKHOUSE_TYPES = {
  text: 'String',
  int8: 'Int64',
  int4: 'Int32',
  float8: 'Float64',
  float4: 'Float32',
  boolean: 'UInt8',
  timestamptz: 'DateTime',
  timestamp: 'DateTime',
  json: 'String',
  jsonb: 'String',
};

function clickhouseTable(columns: Columns, rows: unknown[][]) {
  const types = Object.values(columns).map((type) => {
    if (/^(?:text|int\d)\[\]/.test(type)) return `Array(${CLICKHOUSE_TYPES[type.slice(0, -2)]})`;
    const base = CLICKHOUSE_TYPES[type.split(' ')[0]];
    return base ? (type.includes('primary') ? base : `Nullable(${base})`) : 'Array(Float32)';
  });
  const cell = (value, i) => {
    if (/^Array\((?!Float)/.test(types[i]))
      return clickhouseLiteral((value ?? []).map((item) => (typeof item === 'number' ? BigInt(item) : item)));
    if (types[i].startsWith('Array')) return `[${(value ?? []).map((x) => clickhouseLiteral(Math.fround(x)))}]`;
    if (value == null) return 'null';
    if (types[i].includes('DateTime')) return Date.parse(value) / 1000;
    return clickhouseLiteral(
      types[i].includes('String') ? String(value) : types[i].includes('Int') ? BigInt(value) : value,
    );
  };
  // The parser of VALUES does not round every decimal correctly, so numbers go in as expressions.
  const exact = (value, i) =>
    /Float/.test(types[i]) && value != null ? `cast(${cell(value, i)} as ${types[i]})` : cell(value, i);
  return {
    declared: Object.keys(columns)
      .map((column, i) => `${clickhouseName(column)} ${types[i]}`)
      .join(),
    values: rows.map((row) => `(${row.map(exact)})`),
  };
}

/** The two servers that `npm run test:cluster` starts. The rows of each table are dealt out between them. */
export const clickhouse = once(async () => {
  const ports: number[] = inject('clickhousePorts');
  const database = `test_${process.pid}_${Date.now()}`;
  async function on(node: number, sql: string, inside = database) {
    const response = await fetch(`http://127.0.0.1:${ports[node]}/?database=${inside}`, { method: 'POST', body: sql });
    if (!response.ok) throw new Error(await response.text());
    return response.text();
  }
  for (const node of [0, 1]) await on(node, `create database ${database}`, 'default');
  const url = `clickhouse://127.0.0.1:${ports[0]}/${database}`;
  return {
    url,
    on,
    execute: (sql: string) => on(0, sql),
    open: (contract, options) => open(url, contract, options),
    async create(table: string, columns: Columns, rows: unknown[][]) {
      const { declared, values } = clickhouseTable(columns, rows);
      for (const node of [0, 1]) {
        for (const each of [table, `${table}_local`]) await on(node, `drop table if exists ${each}`);
        await on(node, `create table ${table}_local(${declared}) engine = Memory`);
        await on(node, `create table ${table}(${declared}) engine = Distributed(pair, ${database}, ${table}_local)`);
        const share = values.filter((_, i) => i % 2 === node);
        // Version 18 loses an expression that crosses the end of its buffer.
        const step = Math.ceil(30_000 / Math.max(...share.slice(0, 50).map((row) => row.length), 1));
        for (let from = 0; from < share.length; from += step)
          await on(node, `insert into ${table}_local values ${share.slice(from, from + step)}`);
      }
    },
  };
});

/** A current ClickHouse, embedded. CHDB names a folder in which the package chdb is installed. */
export const chdb = once(async () => {
  const session = new (createRequire(`${process.env.CHDB}/`)('chdb').Session)();
  cleanups.push(() => session.cleanup());
  const execute = async (sql: string) => session.query(sql, 'JSON');
  const transport = {
    async send(statement, { readonly: _, ...settings }) {
      await execute(`set ${Object.entries(settings).map(([name, value]) => `${name} = '${value}'`)}`);
      return execute(statement);
    },
    close: async () => undefined,
  };
  return {
    execute,
    async open(contract, options = {}) {
      const schema = toSchema(contract);
      return corpusOn(
        new ClickhouseEngine(transport, schema, { name: 'chdb', redact: (text) => text }),
        schema,
        contract,
        options,
      );
    },
    async create(table: string, columns: Columns, rows: unknown[][]) {
      const { declared, values } = clickhouseTable(columns, rows);
      await execute('set max_query_size = 1000000000');
      await execute(`create or replace table ${table}(${declared}) engine = Memory`);
      if (values.length > 0) await execute(`insert into ${table} values ${values}`);
    },
  };
});

export const SERVERS: Record<string, () => Promise<Server>> = { postgres, clickhouse, chdb };

/** `npm run test:pglite`, `test:cluster` and `test:chdb` run the same tests on their engine. */
export const ENGINES = (process.env.TEST_ENGINE ?? process.env.DEFAULT_ENGINES ?? 'kernel,sql,memory,postgres').split(
  ',',
);
/** The backend that a test asks for. The memory engine's plain scans are tested by the properties. */
export const backendOf = (engine: string) => (engine === 'kernel' || engine === 'memory' ? 'kernel' : 'sql');
export const hasSql = (engine: string) => engine !== 'memory';
export const hasKeywords = (engine: string) => engine !== 'clickhouse' && engine !== 'chdb';
/** The cluster runs ClickHouse 18, which has no JSON functions. */
export const hasJson = (engine: string) => engine !== 'clickhouse';
