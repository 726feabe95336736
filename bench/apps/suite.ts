/** Searches as apps and agents make them: with new constants each time, with keywords, and between writes. */

import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { RunOptions } from '../../src/index.js';
import { nameOf } from '../data.js';
import { type Answer, afterWrites, type Contender, local, type Outcome, race, verifyPeer } from '../measure.js';
import { type Python, startPython } from '../python.js';
import type { Report } from '../report.js';
import { type Case, cases, type Values } from './cases.js';
import { findLance, type Lance, type LanceTable } from './lancedb.js';
import { DIMENSIONS, type Products, products } from './products.js';
import { openLoaded, type Shop, WritableShop } from './shop.js';
import { ALL_STOP_WORDS } from './words.js';

const ROUNDS = 3;
const PER_ROUND = 7;
/** For the contenders that may take a tenth of a second or more. */
const PER_SLOW_ROUND = 3;
/** The timed rounds, the round that warms up, and one more search for the check against SQL. */
const REPETITIONS = (ROUNDS + 1) * PER_ROUND + 1;

interface Setting {
  readonly report: Report;
  readonly corpus: Shop;
  /** The same kind of table with a tenth of the rows, which shows how a search grows with the data. */
  readonly tenth: Shop;
  readonly numpy: Python | undefined;
  readonly lance: LanceTable | undefined;
  /** The plain top 10 in hand-written SQL, if it is to be compared. */
  readonly byHand?: ((query: Float32Array) => unknown[]) | undefined;
}

/** Writes before a search, outside the timed part. */
type Write = (values: Values, index: number) => unknown;

async function answerOf(
  corpus: Shop,
  program: string,
  values: Values,
  backend?: RunOptions['backend'],
): Promise<Omit<Answer, 'milliseconds'>> {
  const { rows } = await corpus.run(program, { params: { ...values }, backend });
  return { ids: rows.map(({ id }) => id), scores: rows.map(({ score }) => score) };
}

async function measure(
  setting: Setting,
  each: Case,
  writes: Partial<Record<'ours' | 'tenth' | 'lance', Write>> = {},
): Promise<Outcome> {
  const { report, corpus, tenth, numpy, lance, byHand } = setting;
  const { name, program, values } = each;
  const inNumpy = (contender: string, search: string, given: (all: Values) => Values): Contender | undefined =>
    numpy && {
      name: contender,
      perRound: PER_ROUND,
      answer: (indices) =>
        numpy.ask({ search, values: indices.map((index) => ({ ...given(values[index]!), q: [...values[index]!.q] })) }),
    };
  const inOurs = (contender: string, shop: Shop): Contender =>
    local(contender, PER_ROUND, (index) => () => answerOf(shop, program, values[index]!));
  const inLance =
    lance && each.lance && local('LanceDB', PER_SLOW_ROUND, (index) => () => lance.search(each.lance!, values[index]!));
  const writing = (contender: Contender, write: Write | undefined): Contender => {
    // Only a search with no log is compared with SQL by hand, and only that one is slow.
    const perRound = byHand ? PER_SLOW_ROUND : contender.perRound;
    return write ? afterWrites({ ...contender, perRound }, (index) => write(values[index]!, index)) : contender;
  };
  const contenders = [
    writing(inOurs('ours', corpus), writes.ours),
    writing(inOurs('tenth', tenth), writes.tenth),
    inLance && writing(inLance, writes.lance),
    byHand && local('SQL', PER_SLOW_ROUND, (index) => () => ({ ids: byHand(values[index]!.q) })),
    inNumpy('plain', 'plain', ({ q }) => ({ q })),
    each.numpy && each.numpy !== 'plain' ? inNumpy('NumPy', each.numpy, (all) => all) : undefined,
  ];
  const outcomes = await race(
    contenders.filter((contender) => contender !== undefined),
    ROUNDS,
  );
  const [outcome, plain] = [outcomes.get('ours')!, outcomes.get('plain')];
  const same = each.numpy === 'plain' ? plain : outcomes.get('NumPy');

  const last = values.at(-1)!;
  const [found, expected] = [await answerOf(corpus, program, last), await answerOf(corpus, program, last, 'sql')];
  if (found.ids.length === 0 || !isDeepStrictEqual(found, expected))
    throw new Error(`${name}: ours found no rows, or disagrees with the SQL backend.`);
  verifyPeer(`${name}: NumPy`, same, outcome);
  if (each.lance?.kind === 'vector') verifyPeer(`${name}: LanceDB`, outcomes.get('LanceDB'), outcome);

  report.search(name, {
    ours: outcome.milliseconds,
    numpy: each.numpy ? (same?.milliseconds ?? Number.NaN) : undefined,
    lance: each.lance ? (outcomes.get('LanceDB')?.milliseconds ?? Number.NaN) : undefined,
    tenth: outcomes.get('tenth')!.milliseconds,
    plainScan: plain?.milliseconds ?? Number.NaN,
  });
  if (byHand) {
    verifyPeer(`${name}: SQL`, outcomes.get('SQL'), outcome);
    report.multiple(name, outcome.milliseconds, 'the query by hand', outcomes.get('SQL')!.milliseconds);
  }
  return outcome;
}

/** Runs the cases that write, on copies of the data. A new product has the vector of the next query. */
async function measureWrites(
  { report, numpy }: Pick<Setting, 'report' | 'numpy'>,
  data: { all: Products; tenth: Products },
  writing: readonly Case[],
  { isTracked, library }: { isTracked: boolean; library: Lance | undefined },
): Promise<void> {
  const [all, tenth] = [new WritableShop(data.all), new WritableShop(data.tenth)];
  try {
    const corpora = { corpus: await all.open(isTracked), tenth: await tenth.open(isTracked) };
    const lance = await library?.open(join(all.folder, 'lancedb'));
    const newId = (index: number): number => data.all.rows + index;
    const inserts: Record<string, Write> = {
      ours: ({ q }, index) => all.addProduct(newId(index), q),
      tenth: ({ q }, index) => tenth.addProduct(newId(index), q),
      lance: ({ q }, index) => lance!.insert(newId(index), q),
    };
    const visits = { ours: () => all.addVisit(), tenth: () => tenth.addVisit() };
    const byHand = isTracked ? undefined : (query: Float32Array): unknown[] => all.nearestByHand(query);
    for (const each of writing) {
      const name = `${each.name}, ${isTracked ? 'tracked' : 'with no log'}`;
      const isInsert = each.writesTo === 'products';
      const setting = { report, ...corpora, numpy, lance, byHand };
      const { samples } = await measure(setting, { ...each, name }, isInsert ? inserts : visits);
      if (isInsert && [...samples].some(([index, { ids }]) => ids[0] !== newId(index)))
        throw new Error(`${name}: a search missed the product that had just been added.`);
    }
    lance?.close();
  } finally {
    await all.remove();
    await tenth.remove();
  }
}

export async function apps(report: Report, rows: number): Promise<void> {
  const [data, fewer] = [products(rows), products(Math.round(rows / 10))];
  const library = await findLance(data);
  const numpy = await startPython('apps/peer.py', [data.raw, data.database, `${DIMENSIONS}`]);
  report.size = nameOf({ rows, dimensions: DIMENSIONS, likeEmbeddings: false });
  for (const peer of [numpy, library]) if (peer) report.peerVersions.add(peer.about);
  try {
    const all = cases(REPETITIONS);
    const [corpus, tenth] = [await openLoaded(data.database), await openLoaded(fewer.database)];
    const lance = await library?.open();
    // This loads the keyword index as `openLoaded` does the matrix, and leaves every other word unused.
    for (const shop of [corpus, tenth])
      for (const words of ALL_STOP_WORDS)
        await shop.run('top(10, kw($words))', { params: { words }, backend: 'kernel' });
    for (const each of all) if (!each.writesTo) await measure({ report, corpus, tenth, numpy, lance }, each);
    await corpus.close();
    await tenth.close();
    lance?.close();
    const writing = all.filter(({ writesTo }) => writesTo);
    for (const isTracked of [true, false])
      await measureWrites({ report, numpy }, { all: data, tenth: fewer }, writing, { isTracked, library });
  } finally {
    await numpy?.close();
  }
}
