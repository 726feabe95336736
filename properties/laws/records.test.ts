/** After any history of writes, `fromRecords` gives what an index of the same records gives on SQLite. */
import Database from 'better-sqlite3';
import * as fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { fromRecords, open, openIndex } from '../../src/index.js';
import { factor, moment, NOW, record, TAGS, TEXT_IDS } from '../generators/worlds.js';
import { IS_FULL_PASS, runs } from '../settings.js';

vi.mock('../../src/engines/memory/keywords/logarithm.js', () => import('../../test/support/sqlite-logarithm.js'));

const WORDS = ['Running', 'runs', 'run', 'café', 'cafe', 'e-mail', 'mail', 'ёж', '中文搜索', 'the', 'foxes', '🦊'];
const words = (maxLength: number) => fc.array(fc.constantFrom(...WORDS), { maxLength }).map((all) => all.join(' '));
const id = fc.constantFrom(...TEXT_IDS.filter(Boolean));

/** The first record settles each column's type, so that later ones may lack any field. */
const FIRST = {
  ...{ id: 'first', text: 'first', tag: 'a', year: 2020, rating: 0.5, created: new Date(NOW), flag: true },
  ...{ group: 'x', position: 0, meta: { seats: 1 }, tags: ['a'] },
};
const records = fc.uniqueArray(
  fc.tuple(id, words(6), record, fc.boolean()).map(([id, text, { time, part, place, parent: _, ...rest }, isDate]) => ({
    ...rest,
    ...{ id, text, group: part, position: place },
    created: time && (isDate ? new Date(time) : new Date(time).toISOString()),
  })),
  { selector: (each) => each.id, maxLength: 10 },
);
const writes = fc.oneof(fc.record({ upsert: records }), fc.record({ delete: fc.array(id, { maxLength: 6 }) }));

const params = fc.record({
  w: words(3).map((text) => `${text} ru`),
  x: factor,
  tag: fc.constantFrom(...TAGS),
  at: moment.map((ms) => new Date(ms).toISOString()),
});
const PROGRAMS = [
  ...['any', 'all', 'phrase', 'prefix', 'web'].map((mode) => `kw($w, mode=${mode})`),
  'kw("running runs", mode=phrase) ⊕ kw("e-mail 中文搜", fields=[text^2.5])',
  'top(4, (rating > $x | tag == $tag) ▷ sum(minmax(kw($w)), 0.5 * similar($w)))',
  'top(3, (tags == $tag | meta.seats < $x | flag == true) ▷ decay(5) ⊙ weight(rating) ⊙ similar($w))',
  'order(created, rows(created >= $at & year != 2020))',
  'per(group, 1, formula(score + ln(year), similar($w)))',
  'window(1, top(2, kw($w)))',
];
const select = ['text', 'tag', 'year', 'rating', 'created', 'flag', 'meta', 'meta.loc', 'tags'];

async function answers(corpus, params) {
  const all = [await corpus.facets('rows()', ['tags', 'year', 'flag']), await corpus.count('minlen(9)')];
  for (const program of PROGRAMS) {
    const { rows, warnings } = await corpus.run(program, { params, now: NOW, select, snippet: true, parse: false });
    all.push({ program, rows, warnings });
  }
  const tenant = corpus.within('year >= 2020', {}, { statistics: 'own' });
  return [...all, (await tenant.run('kw($w)', { params })).rows];
}

test('an array === an index, with each tokenizer and built-in embedder, through upserts and deletes', async () => {
  const settings = fc.record({
    tokenizer: fc.constantFrom('porter', 'porter', 'unicode61', 'trigram'),
    embedder: fc.constantFrom(undefined, undefined, { kind: 'lsa', dimensions: 4 }),
  });
  const steps = fc.array(fc.tuple(writes, params), { minLength: 3, maxLength: 5 });
  let matches = 0;
  await fc.assert(
    fc.property(records, settings, steps, async (start, options, history) => {
      const db = new Database(':memory:');
      const index = await openIndex(db, options);
      await index.upsert([FIRST, ...start]);
      const [sqlite, memory] = [await open(db, index.contract), await fromRecords([FIRST, ...start], options)];
      for (const [write, values] of history) {
        const expected = await answers(sqlite, values);
        expect(await answers(memory, values)).toEqual(expected);
        matches += expected[2].rows.length;
        if (write.upsert) await Promise.all([index.upsert(write.upsert), memory.upsert(write.upsert)]);
        else expect(await memory.delete(write.delete)).toBe(await index.delete(write.delete));
      }
      await Promise.all([sqlite.close(), memory.close(), index.close()]);
    }),
    runs(8),
  );
  if (IS_FULL_PASS) expect(matches).toBeGreaterThan(20);
});
