/** Threads, memory and the choice of backend. Each way of running must give the bits of the plain loop. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { vectors } from '../../bench/data.js';
import { blob, buildDatabase } from '../../fixtures/files.js';
import { seeded } from '../../fixtures/random.js';
import { open } from '../../src/index.js';
import { project } from '../support/commands.js';
import { at, corpusOf, range } from '../support/corpora.js';

// Large enough for threads, with a tail of rows that does not fill a word of a mask.
const SHAPE = { rows: 70_001, dimensions: 64, likeEmbeddings: true };
const folder = mkdtempSync(join(tmpdir(), 'algebra-kernel-'));
afterAll(() => rmSync(folder, { recursive: true }));
const contract = {
  R: { kind: 'relation', relation: 't', key: 'id', columns: ['bucket', 'w'] },
  E: { kind: 'matrix', relation: 't', key: 'id', columns: 'v' },
};
const path = buildDatabase(join(folder, 'large.db'), contract, (db) => {
  const next = vectors(SHAPE, seeded(1));
  const insert = db
    .exec('create table t(id integer primary key, bucket, w, v)')
    .prepare('insert into t values (?, ?, ?, ?)');
  const repeated = blob(next());
  for (const id of range(SHAPE.rows)) insert.run(id, id % 100, Math.sin(id), id % 7000 === 0 ? repeated : blob(next()));
});

const PROGRAMS = [
  'top(10, centroid(1) - 0.5 * centroid(2))',
  'top(5, centroid(7000))',
  'top(1000, centroid(3))',
  'top(10, weight(w) ⊙ centroid(4))',
  'top(10, boost(weight(w), bucket < 50 ▷ centroid(5)))',
  'threshold(0.8, centroid(6))',
  ...range(3).map((i) => `top(10, weight(w) ⊙ (bucket == 7 ▷ centroid(${i})))`),
];

async function results(kernel) {
  const corpus = await open(path, undefined, { kernel });
  const all = [];
  for (const program of [...PROGRAMS, ...PROGRAMS]) all.push(await corpus.run(program, { backend: 'kernel' }));
  await corpus.close();
  return all;
}

const plain = await results({ simd: false });
const rowsOf = (all) => all.map(({ rows }) => rows);

test.each([{ threads: 1 }, { threads: 2 }, { threads: 5 }, { threads: 2, memoryBudget: 0 }])(
  '%o gives the bits of the plain loop, and settles few rows',
  async (kernel) => {
    const found = await results(kernel);
    expect(rowsOf(found)).toEqual(rowsOf(plain));
    expect(plain[0].stats.settled).toBe(SHAPE.rows);
    expect(found[0].stats).toMatchObject({ scans: 1, scored: SHAPE.rows });
    expect(found[0].stats.settled).toBeLessThan(200);
  },
);

/** Runs the programs in a fresh process, after `before`, and returns their rows and how many workers it started. */
async function inProcess(before: string, flags: string[] = [], between = '') {
  using files = project({
    'main.mjs': `import threads from 'node:worker_threads';
      import { syncBuiltinESMExports } from 'node:module';
      const started = [];
      let alter = (source) => source;
      threads.Worker = class extends threads.Worker { constructor(source, options) { super(alter(source), options); started.push(this); } };
      ${before};
      syncBuiltinESMExports();
      const corpus = await (await import('algebraic-retrieval')).open(${JSON.stringify(path)}, undefined, { kernel: { threads: 2 } });
      const rows = [];
      for (const program of ${JSON.stringify([...PROGRAMS, ...PROGRAMS])}) {
        rows.push((await corpus.run(program, { backend: 'kernel' })).rows);
        ${between}
      }
      console.log(JSON.stringify({ rows, workers: started.length }));`,
  });
  // The corpus is never closed, so the process ends only if no worker holds it.
  const { stdout, status } = await files.run('main.mjs', { env: { NODE_OPTIONS: flags.join(' ') }, timeout: 25_000 });
  expect(status).toBe(0);
  const { rows, workers } = JSON.parse(stdout);
  expect(rows).toEqual(rowsOf(plain));
  return workers;
}

test('a large scan starts a worker, which does not keep the process alive', async () => {
  expect(await inProcess('')).toBe(1);
});

test('without workers, shared memory or WebAssembly the answers are the same', async () => {
  expect(await inProcess("threads.Worker = class { constructor() { throw new Error('no threads here'); } }")).toBe(0);
  expect(await inProcess('delete globalThis.SharedArrayBuffer')).toBe(0);
  expect(await inProcess('WebAssembly.validate = () => false')).toBe(0);
});

test('a worker that dies, between scans or in the middle of one, changes no answer', async () => {
  expect(await inProcess('', [], 'await started.at(-1)?.terminate();')).toBeGreaterThan(1);
  // The worker takes a chunk and ends. The calling thread is slowed, so that it cannot take every chunk itself.
  const dying = `alter = (source) => source.replace('screen(parameters, scratch, chunk)', 'process.exit()');
    const { notify, wait } = Atomics;
    let timeouts = 0;
    Atomics.notify = (...args) => [notify(...args), wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200)][0];
    Atomics.wait = (...args) => (timeouts++, wait(...args));
    process.on('exit', () => { if (timeouts === 0) process.exitCode = 3; })`;
  expect(await inProcess(dying)).toBe(1);
});

test('a small scan starts no worker', async () => {
  const { run } = await corpusOf(
    'kernel',
    range(5000).map((id) => ({ id, vector: at(id / 5000) })),
    { kernel: { threads: 4 } },
  );
  let started = 0;
  const count = () => started++;
  process.on('worker', count);
  await run('top(1, [1, 0])');
  await new Promise(setImmediate);
  process.off('worker', count);
  expect(started).toBe(0);
});

test('auto begins on SQL, moves to the kernel once a load will pay, and stays on SQL between writes', async () => {
  const [corpus, writer] = [await open(path), new Database(path)];
  onTestFinished(() => corpus.close().then(() => void writer.close()));
  const backend = async () => (await corpus.run(PROGRAMS[0])).stats.backend;
  expect([await backend(), await backend(), await backend(), await backend()]).toEqual([
    'sql',
    'sql',
    'kernel',
    'kernel',
  ]);
  for (const n of range(4)) {
    writer.pragma(`user_version = ${n + 1}`);
    expect(await backend()).toBe('sql');
  }
});

test('a decay inside a product that underflows is not taken from the table of weights', async () => {
  // The table rounds the clock down to a multiple of `interval`. Row 0's decay is then just over 0.75, while truly it
  // is just under. Times 1e-323, which is two subnormal units, these round to two units and to one.
  const interval = Math.floor(86_400_000 / 4096);
  const now = Math.floor(1.7e12 / interval) * interval + interval - 1;
  const { run } = await corpusOf('kernel', [
    { id: 0, vector: at(1), time: Math.round(now + Math.log2(0.75) * 86_400_000 - interval / 2) },
    { id: 1, vector: at(0.8), time: now },
    { id: 2, vector: at(0), time: now },
  ]);
  const { rows } = await run('top(1, (1e300 * (1e-323 * decay(1))) ⊙ (E @ [1, 0]))', { now });
  expect(rows.map(({ id }) => id)).toEqual([1]);
});
