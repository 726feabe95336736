/** What is measured. Each suite adds its figures to the report. */
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import Database from 'better-sqlite3';
import { DATA } from '../fixtures/files.js';
import { agreement, CASES, TOLERANCE } from '../fixtures/vaswani/compare.js';
import { buildVaswani, DEFAULT_COLLECTION, hasCollection } from '../fixtures/vaswani/database.js';
import { openListings } from '../fixtures/vaswani/listings.js';
import { open, type Scored, top } from '../src/index.js';
import { apps } from './apps/suite.js';
import { batches, metrics } from './batches.js';
import { browser } from './browser.js';
import { BruteForce, type Question } from './brute-force.js';
import { changeLog } from './change-log.js';
import { contract, type Dataset, dataset, nameOf, readRaw, type Shape, searches } from './data.js';
import { type Contender, local, median, type Outcome, race } from './measure.js';
import { CONTRAST, ours } from './ours.js';
import { found, PEERS, python, sqliteVec, usearch } from './peers.js';
import { postgres } from './postgres.js';
import { figure, type Report } from './report.js';
import { startup } from './startup.js';

const MILLION: Shape = { rows: 1_000_000, dimensions: 128, likeEmbeddings: true };
const WIDE: Shape = { rows: 200_000, dimensions: 768, likeEmbeddings: true };
const WIDEST: Shape = { rows: 100_000, dimensions: 1536, likeEmbeddings: true };
const SHAPES = [MILLION, WIDE, WIDEST].flatMap((shape) => [shape, { ...shape, likeEmbeddings: false }]);

/** Keeps the float32 vectors in memory too, so that settling reads nothing from the database. */
const HELD = { kernel: { memoryBudget: 2 ** 30 } };

const timeOf = (outcomes: ReadonlyMap<string, Outcome>, name: string): number =>
  outcomes.get(name)?.milliseconds ?? Number.NaN;

async function vaswani(report: Report): Promise<void> {
  const work = 'Vaswani, contrastive, as text';
  if (!hasCollection(DEFAULT_COLLECTION)) return report.missing(work, 'no collection; set VASWANI_DIR');
  const path = buildVaswani(DEFAULT_COLLECTION, join(DATA, 'vaswani.db'));
  const [corpus, listings] = [await open(path), openListings(path)];
  const name = 'contrastive (paper 5.1)';
  const expected = CASES.find((each) => each.name === name)!;
  const answer = (rows: readonly { id: unknown; score: number }[]) => ({
    ids: rows.map(({ id }) => id),
    scores: rows.map(({ score }) => score),
  });
  const outcomes = await race([
    local('ours', 1000, () => async () => answer((await corpus.run(expected.program, { backend: 'kernel' })).rows)),
    local('listing', 20, () => () => answer(listings.run(name))),
  ]);
  for (const [contender, { samples }] of outcomes) {
    for (const { ids, scores } of samples.values()) {
      const { sameIds, greatestDifference } = agreement(
        ids.map((id, i) => ({ id: String(id), score: scores![i]! })),
        expected,
      );
      if (!sameIds || greatestDifference > TOLERANCE)
        throw new Error(`${contender} disagrees with the expected result.`);
    }
  }
  report.speedup(work, timeOf(outcomes, 'ours'), "the paper's SQL", timeOf(outcomes, 'listing'));
  await corpus.close();
  listings.close();
}

async function peers(report: Report): Promise<void> {
  for (const shape of SHAPES) {
    const data = dataset(shape);
    const [matrix, search, corpus] = [readRaw(data), searches(shape), await open(data.database, contract)];
    const held = await open(data.database, contract, HELD);
    const contenders: (Contender | undefined)[] = [
      ours('ours', corpus, top(10, CONTRAST), search),
      ours('held', held, top(10, CONTRAST), search),
      await python('NumPy', data, search),
      await python('FAISS', data, search),
      await usearch(data, matrix, search),
      ...sqliteVec(data, search),
    ];
    const outcomes = await race(contenders.filter((contender) => contender !== undefined));
    for (const about of found.values()) report.peerVersions.add(about);
    const truth = new BruteForce(matrix, search);
    for (const [name, outcome] of outcomes) truth.verify(name, outcome, { k: 10 });
    await held.close();
    report.peers(
      nameOf(shape),
      timeOf(outcomes, 'ours'),
      timeOf(outcomes, 'held'),
      PEERS.map((name) => timeOf(outcomes, name)),
    );
    await corpus.close();
  }
}

async function variants(report: Report): Promise<void> {
  for (const shape of [MILLION, WIDE]) {
    const data = dataset(shape);
    const [search, corpus] = [searches(shape), await open(data.database, contract)];
    const held = await open(data.database, contract, HELD);
    const { R, half, few, w } = corpus.operands;
    const db = new Database(data.database, { readonly: true });
    const column = (name: string): number[] =>
      db.prepare<[], number>(`select ${name} from documents order by docno`).pluck().all();
    const [rating, coin, bucket] = [column('rating'), column('coin'), column('bucket')];
    db.close();

    type Variant = [name: string, program: Scored, question: Question, comparison?: 'speedup' | 'multiple'];
    const keeps = (test: (id: number) => boolean): Question => ({
      k: 10,
      finish: (id, score) => (test(id) ? score : undefined),
    });
    const cases: Variant[] = [
      ['plain', CONTRAST, { k: 10 }],
      ['a weight on every row', w.times(CONTRAST), { k: 10, finish: (id, score) => rating[id]! * score }, 'multiple'],
      ['a mask that keeps half', half.restrict(CONTRAST), keeps((id) => coin[id] === 1), 'multiple'],
      ['a declared mask that keeps 1%', few.restrict(CONTRAST), keeps((id) => bucket[id] === 7), 'speedup'],
      [
        'a repeated predicate that keeps 1%',
        R.bucket.eq(8).restrict(CONTRAST),
        keeps((id) => bucket[id] === 8),
        'speedup',
      ],
      ['top 1,000', CONTRAST, { k: 1000 }, 'multiple'],
    ];
    const outcomes = await race([
      ...cases.map(([name, program, { k }]) => ours(name, corpus, top(k, program), search)),
      ...[10, 1000].map((k) => ours(`held ${k}`, held, top(k, CONTRAST), search)),
      ours('SQL', corpus, top(10, CONTRAST), search, 'sql'),
      sqliteVec(data, search)[1],
    ]);
    const truth = new BruteForce(readRaw(data), search);
    for (const [name, , question, comparison] of cases) {
      truth.verify(name, outcomes.get(name)!, question);
      if (comparison === undefined) continue;
      const [work, time, plain] = [`${nameOf(shape)}, ${name}`, timeOf(outcomes, name), timeOf(outcomes, 'plain')];
      report[comparison](work, time, 'the plain scan', plain);
    }
    truth.verify('held', outcomes.get('held 1000')!, { k: 1000 });
    report.multiple(
      `${nameOf(shape)}, top 1,000, vectors held`,
      timeOf(outcomes, 'held 1000'),
      'top 10',
      timeOf(outcomes, 'held 10'),
    );
    await held.close();
    truth.verify('SQL', outcomes.get('SQL')!, { k: 10 });
    report.multiple(
      `${nameOf(shape)}, SQL backend`,
      timeOf(outcomes, 'SQL'),
      "the paper's SQL",
      timeOf(outcomes, "paper's SQL"),
    );
    await corpus.close();
  }
}

function cold(data: Dataset): { milliseconds: number; bytes: number } {
  const script = fileURLToPath(new URL('cold.js', import.meta.url));
  const once = () =>
    JSON.parse(execFileSync(process.execPath, ['--expose-gc', script, JSON.stringify(data)], { encoding: 'utf8' }));
  const runs: { milliseconds: number; bytes: number }[] = [once(), once(), once()];
  return { milliseconds: median(runs.map((run) => run.milliseconds)), bytes: median(runs.map((run) => run.bytes)) };
}

async function loading(report: Report): Promise<void> {
  const [large, small, wide] = [dataset(MILLION), dataset({ ...MILLION, rows: 100_000 }), dataset(WIDE)];
  const search = searches(MILLION);
  const corpora = [await open(large.database, contract), await open(small.database, contract)] as const;
  const outcomes = await race([
    ours('large', corpora[0], top(10, CONTRAST), search),
    ours('small', corpora[1], top(10, CONTRAST), search),
    ...sqliteVec(large, search),
  ]);
  new BruteForce(readRaw(small), search).verify('small', outcomes.get('small')!, { k: 10 });
  for (const corpus of corpora) await corpus.close();

  const [big, little] = [cold(large), cold(small)];
  const megabytes = (bytes: number): number => bytes / 2 ** 20;
  report.multiple(`${nameOf(large)}, cold load`, big.milliseconds, 'a vec0 scan', timeOf(outcomes, 'vec0'));
  report.multiple(
    `${nameOf(wide)}, resident memory`,
    megabytes(cold(wide).bytes),
    'its float32 size',
    megabytes(4 * wide.rows * wide.dimensions),
    'MiB',
  );
  report.multiple(
    `${nameOf(large)}, search time`,
    timeOf(outcomes, 'large'),
    'a tenth of the rows',
    timeOf(outcomes, 'small'),
  );
  report.multiple(`${nameOf(large)}, load time`, big.milliseconds, 'a tenth of the rows', little.milliseconds);
  report.multiple(
    `${nameOf(large)}, resident memory`,
    megabytes(big.bytes),
    'a tenth of the rows',
    megabytes(little.bytes),
    'MiB',
  );
}

/** A matrix of more than 4 GiB as float32. It takes 14 GB of disk, so it runs only when it is named. */
async function huge(report: Report): Promise<void> {
  const data = dataset({ ...WIDE, rows: 1_500_000 });
  const [search, corpus] = [searches(data), await open(data.database, contract)];
  const outcomes = await race([ours('ours', corpus, top(10, CONTRAST), search)]);
  const [work, bytes] = [nameOf(data), process.memoryUsage.rss()];
  await corpus.close();
  new BruteForce(readRaw(data), search).verify('ours', outcomes.get('ours')!, { k: 10 });
  console.error(`${work}: ${figure(timeOf(outcomes, 'ours'))} ms for top 10, and the bits of brute force.`);
  report.multiple(
    `${work}, the whole process`,
    bytes / 2 ** 20,
    'its float32 size',
    (4 * data.rows * data.dimensions) / 2 ** 20,
    'MiB',
  );
}

/** The marked sections of docs/performance.md, and the suites that fill each. These suites run if none is named. */
export const SECTIONS: Readonly<Record<string, readonly string[]>> = {
  // It goes first, because a process that holds much memory is slow to start another, which would flatter the ratios.
  startup: ['startup'],
  figures: ['vaswani', 'peers', 'batches', 'metrics', 'variants', 'loading'],
  apps: ['apps'],
  browser: ['browser'],
  postgres: ['postgres'],
  inserts: ['inserts'],
};

/** The suites that take `--rows`. */
export const SIZED_SUITES = ['apps', 'browser', 'postgres', 'inserts'];

export const SUITES: Readonly<Record<string, (report: Report, rows?: number) => Promise<void>>> = {
  vaswani,
  peers,
  async batches(report) {
    for (const shape of SHAPES) await batches(report, shape);
  },
  async metrics(report) {
    for (const shape of [MILLION, WIDE]) await metrics(report, shape);
  },
  variants,
  loading,
  apps: (report, rows = 200_000) => apps(report, rows),
  browser: (report, rows = 100_000) => browser(report, rows),
  startup,
  postgres: (report, rows = 200_000) => postgres(report, rows),
  inserts: (report, rows = 50_000) => changeLog(report, rows),
  huge,
};
