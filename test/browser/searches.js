/** Runs the same searches wherever it is imported: on Node, on a page and in a worker. */
import { fromRecords } from 'algebraic-retrieval/memory';

const WORDS = ['running', 'runs', 'café', 'tea', 'ёж', 'foxes', 'rain', 'snow', 'e-mail', 'boots', '中文'];

const record = (id) => ({
  id,
  text: [1, 2, 3, 5, 7]
    .map((step) => WORDS[Math.floor(id / step) % WORDS.length])
    .slice(id % 3)
    .join(' '),
  price: ((id * 37) % 1000) / 4,
  created: new Date(Date.UTC(2026, 0, 1 + (id % 90))),
  tags: [WORDS[id % 4], WORDS[id % 7]],
  meta: { size: id % 5 },
});

const PROGRAMS = [
  'top(5, similar(running tea))',
  'top(5, price < 100 & tags == tea & meta.size > 1 ▷ decay(30) ⊙ similar(cafe rain))',
  'top(5, kw(run caf, mode=prefix) ⊕ similar(snow))',
  'top(5, sum(minmax(kw("ёж fox" -snow, mode=web)), weight(price) ⊙ similar(boots)))',
  'rerank(shortest, mmr(0.5, top(8, similar(e-mail))))',
];

/** A model that waits, and that writes every reply into one buffer. */
function reusingModel() {
  const output = new Float32Array(2);
  return async (texts) => {
    await null;
    output.set([texts[0].length, 4]);
    return texts.map(() => output);
  };
}

export async function searches() {
  // At this size the codes are large enough to be shared between threads, wherever that is allowed.
  const records = Array.from({ length: 9000 }, (_, id) => record(id));
  const rerankers = { shortest: async (pool) => pool.map(({ text }) => -text.length) };
  const corpus = await fromRecords(records, { embedder: { kind: 'hash', dimensions: 512 }, rerankers });
  const answers = [];
  for (const write of [
    () => corpus.upsert([record(9001), { ...record(3), text: 'running tea' }]),
    () => corpus.delete([3]),
    () => 0,
  ]) {
    for (const program of PROGRAMS) {
      const { rows, stats } = await corpus.run(program, { now: '2026-04-01', select: ['tags'], snippet: true });
      answers.push({ program, rows, backend: stats.backend, settled: stats.settled });
    }
    await write();
  }
  const lsa = await fromRecords(records.slice(0, 50), { embedder: { kind: 'lsa', dimensions: 4 } });
  const own = await fromRecords(
    [
      { id: 'short', text: 'a' },
      { id: 'long', text: 'abcdefgh' },
    ],
    { embed: reusingModel() },
  );
  const nearest = async (text) => (await own.run(`top(1, similar(${text}))`)).rows[0].id;
  return {
    answers,
    facets: await corpus.facets('kw(tea)', ['tags']),
    tokens: (await corpus.orient()).map(({ token }) => token),
    lsa: (await lsa.run('top(3, similar(fox))')).rows.map(({ score }) => score.toFixed(4)),
    overlapping: await Promise.all(['b', 'stuvwxyz'].map(nearest)),
    refusal: await corpus.sql('select 1').catch(({ code }) => code),
  };
}
