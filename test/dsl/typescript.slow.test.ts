/** Generated code, compiled by tsc and then run. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import * as exported from '../../dsl/index.js';
import { programs } from '../../properties/generators/programs.js';
import { contractFor, NOW, runner, samples, withCorpus } from '../../properties/generators/worlds.js';
import { runs } from '../../properties/settings.js';
import { writeContractFile } from '../../src/contract/file.js';
import { open, toTypeScript } from '../../src/index.js';
import { algebra, project } from '../support/commands.js';
import { corpusOf } from '../support/corpora.js';
import { demo } from '../support/demo.js';
import { vaswani } from '../support/vaswani.js';

const DEMO = demo();
const VASWANI = vaswani();

test('it prints the builder as a person would write it', () => {
  expect(toTypeScript('τ₁₀(w ⊙ (m ▷ ((E @ q1) - 0.5·(E @ q2))))')).toBe(
    'top(10, w.times(m.restrict(E.mm(q1).minus(E.mm(q2).scale(0.5)))))',
  );
  expect(toTypeScript("year != 1 ▷ similar(it's) * decay(3)")).toBe(
    "column('year').ne(1).restrict(decay(3).times(E.mm(similar('it\\'s'))))",
  );
});

/** Prints each program against the module that `algebra types` writes, and returns the rows of the compiled code. */
async function throughTypeScript(path: string, texts: string[]) {
  using files = project({});
  const generated = await algebra(['types', path, '--out', join(files.folder, 'corpus.ts')]);
  expect([generated.status, await files.tsc()]).toEqual([0, '']);
  const { contract } = await import(join(files.folder, 'corpus.js'));
  for (const [i, text] of texts.entries())
    writeFileSync(join(files.folder, `p${i}.ts`), toTypeScript(text, { contract, from: './corpus.js' }));
  const main = `import { open } from 'algebraic-retrieval'; import { contract } from './corpus.js';
    const corpus = await open(${JSON.stringify(path)}, contract);
    ${texts.map((_, i) => `console.log(JSON.stringify((await corpus.run((await import('./p${i}.js')).program)).rows));`).join('\n')}`;
  writeFileSync(join(files.folder, 'main.ts'), main);
  expect(await files.tsc()).toBe('');
  const { stdout, stderr } = await files.run('main.js');
  expect(stderr).toBe('');
  const corpus = await open(path);
  for (const [i, line] of stdout.trim().split('\n').entries())
    expect(JSON.parse(line)).toEqual((await corpus.run(texts[i])).rows);
  await corpus.close();
  return stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line).length);
}

test('text that leaves things unsaid gives the same rows as code, on the demo corpus', async () => {
  const texts = [
    'top(3, q1 - 0.5*q2)',
    'top(3, q1 * w)',
    'top(3, E @ q1 + q2 - E @ similar(file))',
    'top(3, -E @ q1)',
    'top(3, (major >= "10" & version != 1 & deprecated == 0 & module in [fs, null] & !(major == null)) ▷ q1)',
    'top(3, per(module, 1, rescore(q2, top(50, kw(it\'s a "file", mode=any)))))',
    'top(3, centroid(m) + centroid("fs.open") + centroid(q1))',
    'top(3, (w * weight(major)) ⊙ window(1, rrf(q1, kw(file), k=3, weights=[1, 2])))',
  ];
  expect(await throughTypeScript(DEMO, texts)).toEqual(texts.map(() => 3));
});

test.skipIf(!VASWANI)('and on Vaswani', async () => {
  expect(await throughTypeScript(VASWANI, ['τ₁₀(w ⊙ (m ▷ ((E @ q1) - 0.5·(E @ q2))))'])).toEqual([10]);
});

test('names and stored values stay text in the generated module', async () => {
  const hostile = "*/ throw 1; /* '\\\u2028`";
  const query = { kind: 'query', relation: 'docs', key: 'id', columns: 'vector', value: 1, domain: hostile };
  const { path, contract } = await corpusOf('sql', [{ id: 1, vector: [1, 0], [hostile]: hostile, class: hostile }], {
    operands: { top: query, 'a b': query, default: query },
  });
  writeContractFile(`${path}.algebra.json`, contract);
  expect(
    await throughTypeScript(path, [`top(1, class == ${JSON.stringify(hostile)} ▷ (\`top\` + \`a b\` + default))`]),
  ).toEqual([1]);
});

test('the module makes tsc refuse a wrong column or value, and does not replace a file of the user', async () => {
  using files = project({
    'use.ts': "import { R } from './corpus.js';\nR.major.gte('ten');\nR.modul;\nR.deprecated.eq(false);",
  });
  await algebra(['types', DEMO, '--out', join(files.folder, 'corpus.ts')]);
  expect(
    (await files.tsc('--noEmit'))
      .trim()
      .split('\n')
      .map((line) => line.slice(0, 8)),
  ).toEqual(['use.ts(2', 'use.ts(3']);
  expect(await algebra(['types', DEMO, '--out', join(files.folder, 'use.ts')])).toMatchObject({ status: 2 });
});

test('the module has no stored values, unless --samples is passed', async () => {
  const access = '{"plan": "enterprise", "bob@example.com": "owner"}';
  const { path, contract } = await corpusOf('sql', [
    { id: 1, vector: [1, 0], text: 'Salary review', email: 'ann@example.com', salary: 98765, access },
  ]);
  writeContractFile(`${path}.algebra.json`, contract);
  const { stdout } = await algebra(['types', path]);
  expect(stdout).toContain("email: 'text'");
  expect(stdout).toContain("'access.plan': 'text'");
  expect(stdout).not.toMatch(/example\.com|Salary review|98765|enterprise/);
  expect((await algebra(['types', path, '--samples'])).stdout).toContain('Salary review');
});

test('any generated program compiles, and gives the same rows', async () => {
  const [some, contract] = [await fc.sample(programs, runs(150)), contractFor()];
  const code = some.map((program) => toTypeScript(program, { contract }));
  const names = Object.keys(exported).join(', ');
  using files = project({
    'all.ts': `import { ${names} } from 'algebraic-retrieval';
      const { R, E, F, q1, q2, m, w, wmax, doc, notes, labels, cites, related, peers } = operands(${JSON.stringify(contract)} as const);
      console.log(JSON.stringify([${code.join(',\n')}]));`,
  });
  expect(await files.tsc()).toBe('');
  const trees = JSON.parse((await files.run('all.js')).stdout);
  for (const sample of await fc.sample(samples(), runs(3))) {
    await withCorpus(sample, async ({ corpus }) => {
      const run = runner(corpus, sample);
      for (const [i, program] of some.entries())
        expect(await run(trees[i], 'kernel', { now: NOW })).toEqual(await run(program, 'kernel'));
    });
  }
});
