/** Which rows the statistics of BM25 count, under `within`. */
import { describe, expect, test } from 'vitest';
import { algebraTool, kw } from '../../src/index.js';
import { corpusOf, failure, range } from '../support/corpora.js';
import { backendOf, ENGINES, hasKeywords, hasSql } from '../support/servers.js';

const OWN = { statistics: 'own' };
const SHARED = { statistics: 'shared' };

const TEXTS = [
  'merger with acme',
  'acme acme invoice',
  'lunch menu',
  'merger plans for a long year',
  'red fox',
  'big cat',
];
const mine = [...TEXTS, 'acme merger', 'tea', 'rain', 'snow'].map((text, id) => ({ id, text, org: 'a', team: id % 2 }));
const others = (text: string, count: number) => range(count).map((i) => ({ id: 100 + i, text, org: 'b', team: 0 }));

const PROGRAMS = [
  'kw(merger acme menu)',
  'kw(merger acme, mode=all)',
  'kw(merger with acme, mode=phrase)',
  'kw(lunch mer, mode=prefix)',
  kw('"merger with" OR inv* -plans', { mode: 'web' }),
  'top(2, team == 0 ▷ kw(merger acme))',
  'sum(kw(merger), 2 * kw(acme))',
  'kw(merger) ⊕ kw(acme fox)',
  'support(threshold(0.9, kw(merger acme))) ▷ rows()',
];

describe.runIf(ENGINES.every(hasKeywords)).each(ENGINES)('%s', (engine) => {
  const backend = backendOf(engine);
  async function corpusWith(rows: object[], ranking = 'bm25') {
    const fts = engine === 'postgres' ? 'simple' : 'words';
    const R = { kind: 'relation', relation: 'docs', key: 'id', columns: ['text', 'org', 'team'], fts, ranking };
    return corpusOf(engine, rows, { operands: { R } });
  }
  async function seen(corpus, programs = PROGRAMS) {
    const results = [];
    for (const program of programs) {
      const { rows } = await corpus.run(program, { backend, breakdown: true, snippet: true });
      expect(rows.length).toBeGreaterThan(0);
      results.push(rows);
      if (!hasSql(engine)) continue;
      const compiled = await (await corpus.compile(program)).query.execute();
      expect(compiled.map(({ score }) => score)).toEqual(rows.map(({ score }) => score));
    }
    return results;
  }
  const first = (corpus) => seen(corpus, PROGRAMS.slice(0, 1));

  test('by default, every result is that of a database with no other rows', async () => {
    const alone = await seen((await corpusWith(mine)).corpus);
    const { corpus } = await corpusWith([...mine, ...others('the merger with acme is off', 7)]);
    const shared = await first(corpus.within('org == a', {}, SHARED));
    expect(shared).not.toEqual(alone.slice(0, 1));
    expect(await seen(corpus.within('org == $org', { org: 'a' }))).toEqual(alone);
    expect(await first(corpus.within('org == a', {}, OWN))).toEqual(alone.slice(0, 1));
  });

  test("a model cannot confirm a guess at another tenant's text", async () => {
    const replies = async (secret: string, options) => {
      const { corpus } = await corpusWith([...mine, ...others(secret, 1)]);
      const tenant = corpus.within('org == a', {}, options);
      const program = 'kw(merger with acme, mode=phrase)';
      return [await algebraTool(tenant).execute({ program }), await tenant.explain(program)];
    };
    expect(await replies('merger with acme', SHARED)).not.toEqual(await replies('merger with zeta', SHARED));
    expect(await replies('merger with acme', {})).toEqual(await replies('merger with zeta', {}));
  });

  test('an inner within never counts a row outside an outer one that has its own statistics', async () => {
    const team = await first((await corpusWith(mine.filter(({ team }) => team === 0))).corpus);
    const best = 'support(threshold(0.9, kw(merger acme)))';
    const { corpus: alone } = await corpusWith(mine);
    const [inOrg, bestInOrg] = [await first(alone.within('team == 0', {}, SHARED)), await first(alone.within(best))];

    const { corpus } = await corpusWith([...mine, ...others('merger acme', 7)]);
    const org = corpus.within('org == a');
    expect(await first(org.within('team == 0'))).toEqual(team);
    expect(await first(org.within('team == 0', {}, { statistics: 'shared' }))).toEqual(inOrg);
    expect(await first(org.within(best))).toEqual(bestInOrg);
    expect(await first(org.within('team == 0', {}, OWN))).toEqual(team);
    expect(await first(corpus.within('org == a', {}, SHARED).within('team == 0'))).toEqual(team);
  });

  test('the statistics follow a write, and a mask may be long or empty', async () => {
    const { corpus: alone } = await corpusWith(mine.slice(0, -1));
    const expected = await first(alone);
    const { corpus, execute } = await corpusWith([...mine, ...others('acme', 3)]);
    const tenant = corpus.within('org == a', {}, OWN);
    expect(await first(tenant)).not.toEqual(expected);
    await execute("update docs set org = 'b' where text = 'snow'");
    expect(await first(tenant)).toEqual(expected);
    const long = ['org == a', ...range(140).map((i) => `team > ${i + 5}`)].join(' | ');
    expect(await first(corpus.within(long, {}, OWN))).toEqual(expected);
    expect((await corpus.within('org == nobody', {}, OWN).run('kw(acme)')).rows).toEqual([]);
  });

  test.runIf(engine === 'postgres')('ts_rank has no statistics to share', async () => {
    const alone = await first((await corpusWith(mine, 'ts_rank')).corpus);
    const { corpus } = await corpusWith([...mine, ...others('merger acme', 7)], 'ts_rank');
    expect(await first(corpus.within('org == a', {}, OWN))).toEqual(alone);
  });

  test.runIf(engine === 'sql')('a wrong option or ranking is refused', async () => {
    const { corpus } = await corpusWith(mine, 'ts_rank');
    expect(() => corpus.within('org == a', {}, { statistics: 'mine' })).toThrow("'shared' or 'own'");
    expect(() => corpus.within('org == a', {}, { stats: 'own' })).toThrow('no option stats');
    expect(() => corpus.within('org == a', OWN)).toThrow('no parameter $statistics');
    expect((await failure(corpus.run('kw(acme)'))).message).toContain('SQLite has no ts_rank');
    expect((await failure(corpusWith(mine, 'tfidf'))).message).toContain('wrong "ranking"');
  });
});
