// A consumer of the installed package. It is compiled, run and bundled outside the checkout.
import assert from 'node:assert/strict';
import { algebraTool, kw, mask, open, openIndex, rrf, similar, top } from 'algebraic-retrieval';
import { operands } from 'algebraic-retrieval/dsl';

const contract = {
  R: {
    kind: 'relation',
    relation: 'algebra_records',
    key: 'id',
    columns: ['text', 'n'],
    types: { n: 'number' },
    fts: 'algebra_fts',
  },
  E: { kind: 'matrix', relation: 'algebra_vectors', key: 'id', columns: 'vector' },
  embedder: { kind: 'hash', dimensions: 1024 },
} as const;

// Enough rows for the kernel to start a worker.
const index = await openIndex('app.db', { embedder: contract.embedder });
await index.upsert(Array.from({ length: 4500 }, (_, n) => ({ id: n, text: `note w${n} x${n % 70} y${n % 9}`, n })));
await index.close();

let workers = 0;
process.on('worker', (worker) => worker.on('online', () => workers++).on('error', assert.ifError));
const corpus = await open('app.db', contract);
const { R, E } = operands(contract);
const scores = R.n.gte(10).restrict(E.mm(similar('w77 x7 y5')));
const kernel = await corpus.run(top(3, scores), { backend: 'kernel', select: ['n'] });
const n: number | null | undefined = kernel.rows[0]?.n;
assert.equal(n, 77);
assert.ok(kernel.stats.settled < 500, 'the SIMD screen ran');
assert.deepEqual((await corpus.run(top(3, scores), { backend: 'sql', select: ['n'] })).rows, kernel.rows);

const { query, db } = await corpus.compile<{ algebra_records: { id: string; n: number } }>(
  top(1, rrf(kw('w77'), scores)),
);
const joined: { n: number }[] = await query
  .innerJoin('algebra_records as r', 'r.id', 'hits.id')
  .select('r.n')
  .execute();
assert.equal(joined[0]?.n, 77);
const few = mask(db.selectFrom('algebra_records').select('id').where('n', '=', 12));
assert.equal((await corpus.run(few.restrict(scores))).rows[0]?.id, '12');
assert.match((await algebraTool(corpus).execute({ program: 'top(1, kw(w5))' })).text, /note w5/);

for (let wait = 0; workers === 0 && wait < 200; wait++) await new Promise((resolve) => setTimeout(resolve, 50));
assert.equal(workers, 1);
await corpus.close();
console.log('ok');
