/** The installed package on node:sqlite and on Bun, with Bun from the npm registry. */
import { copyFileSync, cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { ROOT } from '../../fixtures/files.js';
import { consumer, locked, shell, tarball, top } from './consumer.js';

// This is the package in which the npm package `bun` keeps its binary.
const BUN = `@oven/bun-${process.platform}-${process.arch === 'arm64' ? 'aarch64' : process.arch}`;
const [node, bun] = ['node', `node_modules/${BUN}/bin/bun`];

let folder: string;
const expected: Record<string, string[]> = {};
const transcript = (runtime: string, args: string) => shell(folder, `${runtime} transcript.js ${args}`).split('\n');

beforeAll(() => {
  folder = consumer(
    'runtimes',
    tarball,
    ...['better-sqlite3', 'kysely', 'libsql'].map(locked),
    ...[BUN, '@types/node', '@types/bun', 'typescript'].map((name) => `${name}@latest`),
  );
  copyFileSync(join(ROOT, 'test', 'package', 'transcript.js'), join(folder, 'transcript.js'));
  copyFileSync(join(ROOT, 'test', 'support', 'driver-scenario.js'), join(folder, 'driver-scenario.js'));
  expected.connection = transcript(process.execPath, 'better-sqlite3');
  expected.path = transcript(process.execPath, 'better-sqlite3 path');
  expect(expected.path.length).toBeGreaterThan(200);
});

test.each([
  [node, 'node:sqlite', ''],
  [node, 'node:sqlite', 'extensions'],
  [node, 'node:sqlite', 'kysely'],
  [bun, 'bun:sqlite', ''],
  [bun, 'bun:sqlite', 'kysely'],
  [bun, 'bun:sqlite', 'path'],
  [bun, 'node:sqlite', ''],
])('%s with %s %s gives what better-sqlite3 gives', (runtime, binding, how) => {
  expect(transcript(runtime, `${binding} ${how}`)).toEqual(how === 'path' ? expected.path : expected.connection);
});

test('on Bun, without better-sqlite3, an app indexes and searches on worker threads, and the command runs', () => {
  const lean = join(top, 'bun-only');
  const unwanted = /node_modules\/(?:better-sqlite3|libsql|@libsql|@oven|@?typescript|\.bin)/;
  cpSync(folder, lean, { recursive: true, filter: (path) => !unwanted.test(path) });
  const run = (args: string) => shell(lean, `${join(folder, bun)} --no-install ${args}`);
  expect(run('app.ts')).toBe('ok\n');
  const command = 'node_modules/algebraic-retrieval/dist/src/cli/main.js';
  expect(run(`${command} query app.db "top(1, kw(w9))"`)).toContain('note w9');
});

test("each binding's connection has the type that open takes", () => {
  writeFileSync(
    join(folder, 'types.ts'),
    `import { Database } from 'bun:sqlite';
    import { DatabaseSync } from 'node:sqlite';
    import { open, openIndex } from 'algebraic-retrieval';
    import { Kysely, type SqliteDialect } from 'kysely';
    import Libsql from 'libsql';
    declare const dialect: SqliteDialect;
    for (const each of [new Database('a'), new DatabaseSync('a'), new Libsql('a')]) await Promise.all([open(each), openIndex(each)]);
    await open(new Kysely<{ docs: { id: number } }>({ dialect }));
    await open(new Map());`,
  );
  const options = '--ignoreConfig --noEmit --strict --skipLibCheck --module nodenext --target es2022 --types node,bun';
  expect(shell(folder, `tsc ${options} types.ts || true`).match(/^types.ts\(\d+/gm)).toEqual(['types.ts(9']);
});
