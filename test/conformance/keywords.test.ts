import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { runs } from '../../properties/settings.js';
import { kw } from '../../src/index.js';
import { corpusOf, range } from '../support/corpora.js';
import { ENGINES, hasKeywords } from '../support/servers.js';

describe.each(ENGINES)('%s', (engine) => {
  describe.runIf(hasKeywords(engine))('kw', () => {
    const texts = (...all: string[]) => all.map((text, id) => ({ id, text, vector: [1, 0] }));

    test('its text is never syntax', async () => {
      const { ids } = await corpusOf(
        engine,
        texts("it's here", 'part AB-12', 'version 1.2', 'C++ code', 'this AND that'),
      );
      for (const mode of ['any', 'all', 'phrase']) {
        for (const [id, word] of ["it's", 'AB-12', '1.2', 'C++', 'AND'].entries())
          expect(await ids(kw(word, { mode }))).toEqual([id]);
        for (const word of ['"', '*', '', ' ', "'", '\\', '\0', '^-:&|!'])
          expect(await ids(kw(word, { mode }))).toEqual([]);
      }
      expect(await ids(kw('NEAR(text: cod* NOT "here'))).toEqual([0]);
    });

    const ANIMALS = texts(
      'jaguar car',
      'jaguar big cat rainforest',
      'cat big jaguar rain',
      'kubernetes e-mail',
      "o'brien",
    );

    test('prefix completes only the last word', async () => {
      const { ids } = await corpusOf(engine, ANIMALS);
      for (const [text, expected] of Object.entries({
        kube: [3],
        'kube*': [3],
        'kube rain': [1, 2],
        'car kube': [0, 3],
        'e-ma': [3],
        '': [],
      }))
        expect((await ids(kw(text, { mode: 'prefix' }))).sort(), text).toEqual(expected);
    });

    test('web reads exclusions, phrases, prefixes and OR', async () => {
      const { ids } = await corpusOf(engine, ANIMALS);
      const searches = {
        'jaguar cat': [1, 2],
        'jaguar -car': [1, 2],
        'jaguar AND NOT cat': [0],
        'jaguar -car "big cat" rain*': [1],
        'jaguar -"big cat"': [0, 2],
        'jaguar -rain*': [0],
        '“cat big': [2],
        '"big ca"*': [1],
        'jaguar car OR rain': [0, 2],
        'OR car OR': [0],
        'jaguar - car': [0],
        'e-mail': [3],
        "o'bri*": [4],
        '-car': [],
      };
      for (const [text, expected] of Object.entries(searches))
        expect((await ids(kw(text, { mode: 'web' }))).sort(), text).toEqual(expected);
    });

    test('no text is a syntax error in the modes web and prefix, and every score is positive', async () => {
      const { run } = await corpusOf(engine, ANIMALS);
      const unit = fc.constantFrom(...`"'“-*:^&|!()\\{}\0, `, ' ', 'cat', 'jag', 'OR', 'NOT', 'AND', 'NEAR', '<->');
      const scores = [];
      for (const text of await fc.sample(fc.string({ unit, maxLength: 8 }), runs(100)))
        for (const mode of ['web', 'prefix'])
          scores.push(...(await run(kw(text, { mode }))).rows.map(({ score }) => score));
      expect(scores.length).toBeGreaterThan(10);
      expect(Math.min(...scores)).toBeGreaterThan(0);
      const many = range(900).map((i) => `w${i}`);
      for (const text of [`cat -${many.join(' -')}`, `cat OR ${many.join('* OR ')}`])
        expect((await run(kw(text, { mode: 'web' }))).rows).toHaveLength(2);
      expect((await run(kw(many.join(' '), { mode: 'web' }))).rows).toEqual([]);
    });

    test('in the other modes, text that looks like syntax gives a warning with a program that runs', async () => {
      const { run } = await corpusOf(engine, ANIMALS);
      const meant = {
        'kw(jaguar -car)': 'kw("jaguar -car", mode=web)',
        'kw(jaguar NOT car, mode=all)': 'kw("jaguar NOT car", mode=web)',
        'kw(kube*)': 'kw("kube*", mode=web)',
        'kw(jaguar limit=2)': 'top(2, kw("jaguar"))',
        'kw(jaguar id=2)': 'id == 2 ▷ kw("jaguar")',
        'kw(big cat mode=phrase)': 'kw("big cat", mode=phrase)',
      };
      for (const [text, program] of Object.entries(meant)) {
        expect((await run(text)).warnings).toMatchObject([
          { code: 'doubtful', hint: expect.stringContaining(program) },
        ]);
        expect(await run(program)).toMatchObject({ rows: expect.arrayContaining([expect.anything()]), warnings: [] });
      }
      await expect(run('kw(jaguar, limit=2)')).rejects.toMatchObject({ hint: expect.stringContaining('mode') });
      expect((await run('kw(text:cat)')).warnings[0].hint).toContain('kw("cat", fields=[text])');
      for (const text of ['kw(e-mail --force -5 node:fs 10:30 a * b not)', 'kw(x=1)', 'kw(kube*, mode=prefix)'])
        expect((await run(text)).warnings, text).toEqual([]);
    });

    test.runIf(engine === 'postgres')('fields is inert, and stop words leave nothing to exclude from', async () => {
      const R = { kind: 'relation', relation: 'docs', key: 'id', columns: ['text'], fts: 'english' };
      const { run, ids } = await corpusOf(engine, ANIMALS, { operands: { R } });
      await expect(run('kw(cat, fields=[text])')).rejects.toMatchObject({ code: 'inert' });
      expect([await ids('kw(the -car, mode=web)'), await ids('kw(the* cars -the, mode=web)')]).toEqual([[], [0]]);
    });

    test('a question finds a document that has some of its words', async () => {
      const { rows } = await (await corpusOf(engine, texts('budget review'))).run('kw(when is the budget review)');
      expect(rows).toHaveLength(1);
      expect(rows[0].score).toBeGreaterThan(0);
    });

    test('it finds accented, Cyrillic and Chinese words', async () => {
      const { ids } = await corpusOf(engine, texts('un café noir', 'Привет мир', '中文 搜索'));
      for (const [id, word] of ['café', 'мир', '搜索'].entries()) expect(await ids(kw(word))).toEqual([id]);
    });

    test('after a text is replaced, only the new word matches', async () => {
      const { ids, execute } = await corpusOf(engine, texts('apple'));
      expect(await ids('kw(apple)')).toEqual([0]);
      await execute("update docs set text = 'pear'");
      expect([await ids('kw(apple)'), await ids('kw(pear)')]).toEqual([[], [0]]);
    });

    test('a selective mask does not starve it', async () => {
      const rows = range(3000).map((id) => ({
        id,
        text: id === 2999 ? `word ${'filler '.repeat(50)}` : 'word word',
        tag: id === 2999 ? 'x' : 'y',
      }));
      expect(await (await corpusOf(engine, rows)).ids('top(3, tag == "x" ▷ kw(word))')).toEqual([2999]);
    });
  });
});
