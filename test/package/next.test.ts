/** A Next.js app with no configuration and no optional peer, whose route searches SQLite. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { consumer, shell, tarball, USUAL } from './consumer.js';

const ROUTE = `import { open } from 'algebraic-retrieval';
import Database from 'better-sqlite3';
import { Kysely, SqliteDialect } from 'kysely';

export async function GET(request) {
  const params = { text: new URL(request.url).searchParams.get('q') };
  const program = 'top(1, similar($text))';
  const db = new Kysely({ dialect: new SqliteDialect({ database: new Database('app.db') }) });
  const [byPath, byKysely] = [await open('app.db'), await open(db, 'app.db.algebra.json')];
  const results = [await byPath.run(program, { params, backend: 'kernel' }), await byKysely.run(program, { params })];
  const { sql } = await byPath.explain(program, { params, backend: 'sql' });
  return Response.json({ ids: results.map(({ rows }) => rows[0].id), hasSqliteVec: sql[0].includes('vec_distance') });
}`;

vi.stubEnv('NEXT_TELEMETRY_DISABLED', '1');
vi.stubEnv('NODE_ENV', undefined);

let folder: string;
beforeAll(() => {
  folder = consumer('next-app', tarball, ...USUAL, 'next@latest', 'react@latest', 'react-dom@latest');
  for (const name of ['app.ts', 'tsconfig.json']) rmSync(join(folder, name));
  mkdirSync(join(folder, 'app', 'search'), { recursive: true });
  writeFileSync(join(folder, 'app', 'search', 'route.js'), ROUTE);
  writeFileSync(join(folder, 'animals.csv'), 'id,text\n1,a red fox\n2,the jay sings');
  shell(folder, 'algebra index app.db animals.csv --embedder hash');
});

/** Starts the built app on a free port of loopback, and gives its address. */
async function serve() {
  const next = join('node_modules', 'next', 'dist', 'bin', 'next');
  const server = spawn(process.execPath, [next, 'start', '--hostname', '127.0.0.1', '--port', '0'], { cwd: folder });
  const exited = once(server, 'exit');
  onTestFinished(async () => {
    server.kill('SIGKILL');
    await exited;
  });
  let output = '';
  for (const stream of [server.stdout, server.stderr]) stream.on('data', (text) => (output += text));
  await vi.waitFor(() => expect(output).toContain('Ready'), { timeout: 120_000 });
  return /http:\/\/127\.0\.0\.1:\d+/.exec(output)[0];
}

test.each(['turbopack', 'webpack'])('%s builds it without a warning, and the route answers', async (bundler) => {
  expect(shell(folder, `next build --${bundler} 2>&1`)).not.toMatch(/algebraic-retrieval/);
  const response = await fetch(`${await serve()}/search?q=jay`);
  expect(await response.json()).toEqual({ ids: ['2', '2'], hasSqliteVec: true });
});
