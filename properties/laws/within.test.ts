import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import * as a from '../../src/index.js';
import { allPrograms, checked, grammar, rewrite } from '../generators/programs.js';
import { direction, loadSqlite, NOW, runner, samples, sentence, withCorpus } from '../generators/worlds.js';
import { interpret } from '../reference/naive.js';
import { runs } from '../settings.js';

const backend = fc.constantFrom('kernel', 'sql');

test('within(m) is the corpus from which every other row has been deleted, keyword scores included', async () => {
  await fc.assert(
    fc.property(
      samples(),
      fc.array(allPrograms, { minLength: 4, maxLength: 4 }),
      sentence.filter(Boolean),
      backend,
      (sample, some, words, on) =>
        withCorpus(sample, async ({ corpus, world }) => {
          const run = runner(corpus.within(corpus.operands.m), sample);
          const { db, keywords } = loadSqlite({ ...sample, docs: sample.docs.filter(({ m }) => m) });
          const alone = { ...world, docs: world.docs.filter(({ m }) => m), keywords, isConfined: true, pools: false };
          for (const program of [...some, a.kw(words)])
            expect(await run(program, on)).toEqual(interpret(rewrite(checked(program)), alone));
          db.close();
        }),
    ),
    runs(80),
  );
});

test('nothing that a tenant can see depends on the vectors, text or values of other rows', async () => {
  const { scores } = grammar();
  const poison = fc.record({ E: fc.oneof(direction, fc.constant([1, 2])), text: sentence });
  await fc.assert(
    fc.property(samples(), scores, poison, backend, async (sample, program, { E, text }, on) => {
      const record = {
        text: `secret ${text}`,
        tag: 'secret',
        year: 1900,
        rating: 'secret',
        time: 1e12,
        part: 'x',
        place: 1,
        flag: true,
        meta: { plan: 'secret', secret: 1, at: 'secret' },
        tags: ['secret'],
        parent: 'p2',
      };
      const edges = sample.docs.map(({ id }) => ({ dst: id, kind: 'secret' }));
      const linked = { notes: [{ kind: 'secret', votes: 'secret' }], labels: [2], edges };
      const docs = sample.docs.map((doc) => (doc.m ? doc : { ...doc, E, F: E, record, linked, w: 1000 }));
      const seen = async ({ corpus }) => {
        const tenant = corpus.within('m');
        const select = ['text', 'tag', 'meta.plan', 'doc.owner', 'peers.year', 'related.dst'];
        const options = { backend: on, now: NOW, params: sample.queries, select, breakdown: true, snippet: true };
        const { rows, warnings } = await tenant.run(program, options);
        const facets = await tenant.facets(a.rows(), [...select, 'tags', 'labels', 'cites.dst']);
        return { rows, warnings, facets, orient: await tenant.orient(), explain: await tenant.explain(program) };
      };
      expect(await withCorpus({ ...sample, docs }, seen)).toEqual(await withCorpus(sample, seen));
    }),
    runs(80),
  );
});
