/** After any history of writes, every corpus gives what the naive interpreter gives on the rows that it should see. */
import { isDeepStrictEqual } from 'node:util';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import * as a from '../../src/index.js';
import {
  afterWrite,
  histories,
  KINDS_OF_WRITE,
  sampleOf,
  type Tables,
  tablesOf,
  writesFor,
} from '../generators/histories.js';
import { checked, grammar, rewrite } from '../generators/programs.js';
import { contractFor, runner, type Sample, samples, worldOf } from '../generators/worlds.js';
import { type Writable, writablePostgres, writableSqlite } from '../generators/writable.js';
import { interpret } from '../reference/naive.js';
import { IS_FULL_PASS, runs } from '../settings.js';

const { R, E, F, q1, q2, m, wmax } = a.operands(contractFor());

// The tables of a history have no keyword index and no links, and their mask has a selector that the subqueries lack.
const { scores: programs } = grammar({ keywords: false, subqueries: false, links: false });

/** Reads every table, so that most writes change its result. The cut makes the scans screen their rows. */
const PROBE = a.sum(
  wmax.boost(E.mm(q1)),
  m.restrict(F.mm(q2)),
  a.top(6, a.weight(R.rating).times(R.year.gte(2020).restrict(E.mm(q2)))),
  a.decay(10).times(E.mm(a.param('p'))),
);

/**
 * The manners of an episode. `writer` is the connection that writes. `holder`, if there is one, holds a transaction
 * from before the first write until after the last, and ends it with `ending`.
 */
const MANNERS = [
  { writer: 'app' },
  { writer: 'app', holder: 'app', ending: 'commit' },
  { writer: 'app', holder: 'app', ending: 'rollback' },
  { writer: 'other' },
  { writer: 'other', holder: 'other', ending: 'commit' },
  { writer: 'other', holder: 'other', ending: 'rollback' },
  { writer: 'other', holder: 'app', ending: 'commit' },
];

/**
 * Plays a history. The same programs are asked again after each step, so whatever a corpus has cached is put to use.
 *
 * @param seen Gains the backend of each run, and the kinds of write that changed a result which was then checked.
 */
async function play(start: (tables: Tables) => Promise<Writable>, sample: Sample, history, program, backend, seen) {
  const isText = sample.docs.some(({ id }) => typeof id === 'string');
  const ids = [...sample.docs.map(({ id }) => id), ...(isText ? ['new', 'New'] : [1001, -1001])];
  let committed = tablesOf(sample);

  function meaning(asked, tables: Tables, isConfined = false) {
    const world = worldOf(sampleOf(tables, ids, sample));
    const docs = world.docs.filter((doc) => doc.m || !isConfined);
    return tables.queries.size < 2 ? 'inert' : interpret(rewrite(checked(asked)), { ...world, docs, pools: false });
  }

  const tenants = new Map();
  let turn = 0;
  async function ask(readers: Writable['readers'], visibleTo: (connection: string) => Tables) {
    for (const { connection, corpus } of readers) {
      const tables = visibleTo(connection);
      if (!tenants.has(corpus)) tenants.set(corpus, corpus.within(m));
      // Only the probe is sure to read a declared query that is missing.
      const questions = [PROBE, tables.queries.size < 2 ? PROBE : program];
      const isFirstConfined = turn++ % 3 === 0;
      for (const [i, asked] of questions.entries()) {
        const isConfined = isFirstConfined === (i === 0);
        const answering = isConfined ? tenants.get(corpus) : corpus;
        const watched = {
          async run(...args) {
            const result = await answering.run(...args);
            seen.add(result.stats.backend);
            return result;
          },
        };
        const rows = await runner(watched, sample)(asked, backend).catch(
          (error) => error.code ?? Promise.reject(error),
        );
        expect(rows).toEqual(meaning(asked, tables, isConfined));
      }
    }
  }

  const database = await start(committed);
  try {
    await ask(database.readers, () => committed);
    for (const { manner, steps } of history) {
      const { writer, holder, ending } = manner;
      const before = committed;
      let written = committed;
      const visibleTo = (connection: string) =>
        holder === writer ? (connection === writer ? written : before) : connection === holder ? before : written;
      const episode = await database.begin(manner);
      for (const { intent, isQueried } of steps) {
        for (const write of writesFor(intent, written, ids)) {
          const earlier = written;
          await episode.write(write);
          written = afterWrite(written, write);
          if (!isQueried) continue;
          await ask(episode.readers, visibleTo);
          if (!isDeepStrictEqual(meaning(PROBE, earlier), meaning(PROBE, written)))
            seen.add(`${write.verb} ${write.table}`).add(manner);
        }
      }
      await episode.end();
      committed = ending === 'rollback' ? before : written;
      if (holder) await ask(database.readers, () => committed);
    }
    await ask(database.readers, () => committed);
  } finally {
    await database.close();
  }
}

const EVERY_WRITE = KINDS_OF_WRITE.map(({ verb, table }) => `${verb} ${table}`);

const SETUPS = [
  ['kernel', 'without'],
  ['sql', 'without'],
  ['auto', 'without'],
  ['kernel', 'with'],
  ['auto', 'with'],
];

test.each(SETUPS)('SQLite, on the backend %s, is never stale %s a change log', async (backend, log) => {
  const seen = new Set();
  const kernel = fc.constantFrom({}, { memoryBudget: 0 });
  await fc.assert(
    fc.property(samples(12, 6), histories(MANNERS), programs, kernel, (sample, history, program, options) =>
      play(
        (tables) => writableSqlite(sample, tables, options, log === 'with'),
        sample,
        history,
        program,
        backend,
        seen,
      ),
    ),
    runs(12),
  );
  if (IS_FULL_PASS)
    expect(seen).toEqual(
      new Set([...EVERY_WRITE, ...MANNERS, ...(backend === 'auto' ? ['kernel', 'sql'] : [backend])]),
    );
});

test('PostgreSQL is never stale', async () => {
  const seen = new Set();
  const manners = MANNERS.filter(({ writer }) => writer === 'app');
  await fc.assert(
    fc.property(samples(12, 6), histories(manners), programs, (sample, history, program) =>
      play((tables) => writablePostgres(sample, tables), sample, history, program, 'auto', seen),
    ),
    runs(2),
  );
  expect([...seen]).toEqual(expect.arrayContaining(manners));
});
