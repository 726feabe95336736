/** An exact search on PostgreSQL, beside the pgvector query that one would write by hand. The server is PGlite. */
import { PGlite } from '@electric-sql/pglite';
import { vector } from '@electric-sql/pglite-pgvector';
import { PGLiteSocketServer } from '@electric-sql/pglite-socket';
import { Kysely, PostgresDialect } from 'kysely';
import pg from 'pg';
import { seeded } from '../fixtures/random.js';
import { type Contract, open } from '../src/index.js';
import { nameOf, type Shape, searches, vectors } from './data.js';
import { afterWrites, local, race, verifyPeer } from './measure.js';
import type { Report } from './report.js';

const contract = {
  R: { kind: 'relation', relation: 'documents', key: 'id', columns: ['rating'] },
  E: { kind: 'matrix', relation: 'documents', key: 'id', columns: 'embedding' },
} as const satisfies Contract;

const PLAIN = {
  program: 'top(10, E @ $q)',
  byHand: 'select id from documents order by embedding <=> $1::vector limit 10',
};
const WEIGHTED = {
  program: 'top(10, weight(rating) ⊙ (E @ $q))',
  byHand: 'select id from documents order by rating * (1 - (embedding <=> $1::vector)) desc limit 10',
};
const CASES = [
  { name: 'top 10', ...PLAIN, commits: false },
  { name: 'weighted top 10', ...WEIGHTED, commits: false },
  { name: 'weighted top 10, after a commit', ...WEIGHTED, commits: true },
];

const COPIED_ROWS = 20_000;

async function fill(lite: PGlite, shape: Shape): Promise<void> {
  await lite.exec(`create extension vector;
    create table documents(id integer primary key, rating float8, embedding vector(${shape.dimensions}));
    create table visits(page text)`);
  const [{ uniform }, next] = [seeded(2), vectors(shape, seeded(3))];
  for (let first = 0; first < shape.rows; first += COPIED_ROWS) {
    const lines = Array.from(
      { length: Math.min(COPIED_ROWS, shape.rows - first) },
      (_, i) => `${first + i}\t${0.5 + uniform()}\t[${Array.from(next(), (x) => Math.round(1e4 * x))}]\n`,
    );
    await lite.query("copy documents from '/dev/blob'", [], { blob: new Blob(lines) });
  }
  await lite.exec('vacuum analyze documents');
}

export async function postgres(report: Report, rows: number): Promise<void> {
  const shape = { rows, dimensions: 384, likeEmbeddings: false };
  const lite = await PGlite.create({ extensions: { vector } });
  await fill(lite, shape);
  const server = new PGLiteSocketServer({ db: lite, port: 0, host: '127.0.0.1' });
  await server.start();
  const pool = new pg.Pool({ connectionString: `postgres://postgres@${server.getServerConn()}/postgres`, max: 1 });
  const db = new Kysely({ dialect: new PostgresDialect({ pool }) });
  try {
    const corpus = await open(db, contract);
    const search = searches(shape);
    const { rows: versions } = await pool.query(`select current_setting('server_version') as server, extversion
      from pg_extension where extname = 'vector'`);
    report.peerVersions.add(`pgvector ${versions[0].extversion} on PostgreSQL ${versions[0].server} (PGlite)`);

    for (const { name, program, byHand, commits } of CASES) {
      const idsOf = (found: { rows: readonly { id: unknown }[] }) => ({ ids: found.rows.map(({ id }) => id) });
      const contenders = [
        local('ours', 3, (i) => async () => idsOf(await corpus.run(program, { params: { q: search(i).a } }))),
        local('by hand', 3, (i) => async () => idsOf(await pool.query(byHand, [`[${search(i).a}]`]))),
      ];
      const commit = (): Promise<unknown> => pool.query("insert into visits values ('home')");
      const outcomes = await race(contenders.map((each) => (commits ? afterWrites(each, commit) : each)));
      const [ours, theirs] = [outcomes.get('ours')!, outcomes.get('by hand')!];
      verifyPeer(`${name}: the query by hand`, theirs, ours);
      report.multiple(`${nameOf(shape)}, ${name}`, ours.milliseconds, 'the query by hand', theirs.milliseconds);
    }
    await corpus.close();
  } finally {
    await db.destroy();
    await server.stop();
    await lite.close();
  }
}
