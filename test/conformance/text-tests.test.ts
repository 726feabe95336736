import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { TEXT_TESTS } from '../../properties/reference/naive.js';
import { runs } from '../../properties/settings.js';
import { parse, print } from '../../src/index.js';
import { corpusOf, failure, fan } from '../support/corpora.js';
import { ENGINES, SERVERS } from '../support/servers.js';

const S = '(E @ [1, 0])';
const SCORES = parse(S);

describe.each(ENGINES)('%s', (engine) => {
  const withPaths = (paths) =>
    corpusOf(
      engine,
      fan(paths.length, (id) => ({ path: paths[id] })),
    );

  test('only like and ilike have wildcards, and only ilike ignores case', async () => {
    const { ids } = await withPaths(['docs/a_b', 'docs/aXb', 'DOCS/100%', 'Écoles/é', 'one\ntwo', '', null]);
    for (const [mask, expected] of [
      ['startswith(path, "docs/a_")', [0]],
      ['startswith(path, docs/)', [0, 1]],
      ['endswith(path, "%")', [2]],
      ['contains(path, 100)', [2]],
      ['contains(path, "")', [0, 1, 2, 3, 4, 5]],
      ['path like "docs/a_b"', [0, 1]],
      ['path like "docs/a\\_b"', [0]],
      ['path like "docs"', []],
      ['path like "one_two"', [4]],
      ['path like "one"', []],
      ['path like "_coles/_"', [3]],
      ['path ILIKE "Docs/%"', [0, 1, 2]],
      ['path ilike "ÉCOLES%"', [3]],
      ['path ilike "écoles%"', []],
      ['path not like "%o%"', [2, 5, 6]],
    ])
      expect(await ids(`${mask} ▷ ${S}`), `${mask}`).toEqual(expected);
  });

  test("no character has a meaning from the engine's own patterns", async () => {
    const unit = fc.constantFrom(...'aAb%%__\\*?[]^$.|(){}+-\'"\n é😀ſK');
    const paths = [...(await fc.sample(fc.string({ unit, maxLength: 3 }), runs(150))), 'k', 's'];
    const { ids } = await withPaths(paths);
    const tests = fc.tuple(fc.constantFrom(...Object.keys(TEXT_TESTS)), fc.string({ unit, maxLength: 3 }));
    let matches = 0;
    for (const [name, text] of await fc.sample(tests, runs(100))) {
      const mask = { kind: 'match', column: 'path', test: name, text };
      const expected = paths.flatMap((path, id) => (TEXT_TESTS[name](path, text) ? id : []));
      expect(await ids({ kind: 'restrict', mask, input: SCORES }), print(mask)).toEqual(expected);
      matches += Number(expected.length > 0);
    }
    expect(matches).toBeGreaterThan(25);
  });

  test('a pattern that would make a backtracking matcher run for ever has an answer', async () => {
    const { ids } = await withPaths(['a'.repeat(2000), `${'a'.repeat(2000)}b`]);
    for (const name of ['like', 'ilike']) expect(await ids(`path ${name} "${'%a'.repeat(200)}%b" ▷ ${S}`)).toEqual([1]);
    expect(await ids(`path ilike "${'😀'.repeat(2048)}" | path ilike "${'a'.repeat(4096)}" ▷ ${S}`)).toEqual([]);
  });

  test('a column that does not hold text is refused, and so is a text that an engine would cut short', async () => {
    const { run } = await corpusOf(
      engine,
      fan(2, (id) => ({ n: id, path: 'a', time: '2026-01-01' })),
    );
    for (const [mask, message] of [
      ['n like "1%"', 'like tests text, but the column n is stored as integer.'],
      ['startswith(time, "2026")', 'startswith tests text, but the column time is of type time.'],
      ['contains(path, "\\u0000")', 'with no NUL'],
      [`contains(path, ${'a'.repeat(4097)})`, 'at most 4096 characters'],
    ])
      expect(await failure(run(`${mask} ▷ ${S}`))).toMatchObject({
        code: 'bad_argument',
        message: expect.stringContaining(message),
      });
  });

  test.skipIf(engine in SERVERS)("a column's collation has no say, and a stored number is not text", async () => {
    const names = { kind: 'relation', relation: 'names', key: 'id', columns: ['name'] };
    const { execute, ids } = await corpusOf(engine, fan(3), { operands: { names } });
    await execute(
      "create table names(id integer primary key, name collate nocase); create index by_name on names(name); insert into names values (0, 'A1'), (1, 'a1'), (2, 1)",
    );
    expect(await ids(`name like "a%" ▷ ${S}`)).toEqual([1]);
    expect(await ids(`endswith(name, 1) ▷ ${S}`)).toEqual([0, 1]);
  });
});
