/** Many queries at once, and the metrics other than cosine. */
import { open, operands, param, top } from '../src/index.js';
import { BruteForce } from './brute-force.js';
import { contract, dataset, nameOf, readRaw, type Search, type Shape, searches } from './data.js';
import { type Contender, local, race, verifyPeer } from './measure.js';
import { CONTRAST } from './ours.js';
import { startPython } from './python.js';
import type { Report } from './report.js';

const BATCH = 64;
const PER_ROUND = 2;

/** `runMany` beside NumPy's matrix product. The answer to a batch is the rows of its last search. */
export async function batches(report: Report, shape: Shape): Promise<void> {
  const [data, search] = [dataset(shape), searches(shape)];
  const batch = (index: number): Search[] => Array.from({ length: BATCH }, (_, i) => search(BATCH * index + i));
  const work = `${nameOf(shape)}, ${BATCH} searches in \`runMany\``;
  const child = await startPython('peer.py', ['NumPy', data.raw, `${data.dimensions}`]);
  if (!child) return report.missing(work, 'no NumPy');
  const [corpus, program] = [await open(data.database, contract), top(10, CONTRAST)];
  const numpy: Contender = {
    name: 'NumPy',
    perRound: PER_ROUND,
    answer: (indices) => child.ask(indices.map((index) => batch(index).map(({ folded }) => [...folded]))),
    close: child.close,
  };
  const ours = local('ours', PER_ROUND, (index) => {
    const options = batch(index).map(({ a, b }) => ({ backend: 'kernel', params: { a, b } }) as const);
    return async () => {
      const { rows } = (await corpus.runMany(program, options)).at(-1)!;
      return { ids: rows.map(({ id }) => id), scores: rows.map(({ score }) => score) };
    };
  });
  const outcomes = await race([ours, numpy]);
  await corpus.close();
  new BruteForce(readRaw(data), (index) => batch(index).at(-1)!).verify('ours', outcomes.get('ours')!, { k: 10 });
  verifyPeer('NumPy', outcomes.get('NumPy'), outcomes.get('ours')!);
  report.speedup(work, outcomes.get('ours')!.milliseconds, 'NumPy', outcomes.get('NumPy')!.milliseconds);
}

/** The rows and the queries have unit length, so all three metrics must find the same rows. */
export async function metrics(report: Report, shape: Shape): Promise<void> {
  const [data, search] = [dataset(shape), searches(shape)];
  const program = top(10, operands(contract).E.mm(param('a')));
  const contenders: Contender[] = [];
  for (const metric of ['cosine', 'dot', 'l2'] as const) {
    const corpus = await open(data.database, { ...contract, E: { ...contract.E, metric } });
    const contender = local(metric, 40, (index) => {
      const params = { a: search(index).a };
      return async () => ({ ids: (await corpus.run(program, { backend: 'kernel', params })).rows.map(({ id }) => id) });
    });
    contenders.push({ ...contender, close: () => corpus.close() });
  }
  const outcomes = await race(contenders);
  const cosine = outcomes.get('cosine')!;
  for (const metric of ['dot', 'l2']) {
    verifyPeer(metric, outcomes.get(metric), cosine);
    report.multiple(
      `${nameOf(shape)}, \`${metric}\``,
      outcomes.get(metric)!.milliseconds,
      'cosine',
      cosine.milliseconds,
    );
  }
}
