import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { runInNewContext } from 'node:vm';
import { buildSync } from 'esbuild';
import { beforeAll, expect, test } from 'vitest';
import { ROOT } from '../../fixtures/files.js';
import { download } from '../../scripts/registry.js';
import { consumer, shell, tarball, top, USUAL } from './consumer.js';
import { writeTinyModel } from './tiny-model.js';

function expectWorking(folder: string) {
  shell(folder, 'tsc');
  expect(shell(folder, 'node app.js')).toBe('ok\n');
  expect(shell(folder, `algebra query app.db "top(1, kw(w9))"`)).toContain('note w9');
  const messages = [
    {
      id: 1,
      method: 'initialize',
      params: { protocolVersion: '2025-06-18', capabilities: {}, clientInfo: { name: 'test', version: '1' } },
    },
    { method: 'notifications/initialized' },
    { id: 2, method: 'tools/call', params: { name: 'algebra', arguments: { program: 'top(1, kw(w9))' } } },
  ];
  // The server's input stays open until its second reply has been read.
  writeFileSync(
    join(folder, 'ask.jsonl'),
    messages.map((each) => `${JSON.stringify({ jsonrpc: '2.0', ...each })}\n`).join(''),
  );
  expect(
    shell(
      folder,
      '(cat ask.jsonl; for i in $(seq 300); do grep -qs \'"id":2\' replies && break; sleep 0.1; done) | algebra mcp app.db > replies; cat replies',
    ),
  ).toContain('note w9');
}

let packed: string;
beforeAll(() => {
  packed = consumer('packed', tarball, ...USUAL, 'typescript@5');
});

test('publint and are-the-types-wrong pass', () => {
  expect(shell(ROOT, `publint --strict ${tarball}`)).toContain('All good');
  expect(shell(ROOT, `attw --profile esm-only ${tarball}`)).toContain('node16 (from ESM): 🟢');
});

test('npm installs the tarball into a new app with no warning', () => {
  const directory = join(top, 'new-app');
  mkdirSync(directory);
  writeFileSync(join(directory, 'package.json'), '{}');
  expect(download(`npm install --no-audit --no-fund ${tarball}`, directory)).toBe('');
  writeFileSync(join(directory, 'notes.csv'), 'id,text\n1,green tea');
  shell(directory, 'algebra index notes.db notes.csv');
  expect(shell(directory, 'algebra query notes.db "kw(tea)"')).toContain('green tea');
});

test('from the tarball, on TypeScript 5, with no optional peer', () => {
  expect(
    ['pg', '@clickhouse', '@huggingface', '@types/better-sqlite3'].filter((name) =>
      existsSync(join(packed, 'node_modules', name)),
    ),
  ).toEqual([]);
  expectWorking(packed);
});

test('an app bundled by esbuild runs the kernels and their workers', () => {
  const folder = join(top, 'bundled');
  buildSync({
    entryPoints: [join(packed, 'app.ts')],
    outfile: join(folder, 'app.mjs'),
    bundle: true,
    minify: true,
    platform: 'node',
    format: 'esm',
    external: ['better-sqlite3', 'sqlite-vec'],
    banner: { js: "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);" },
  });
  const installed = JSON.parse(readFileSync(join(packed, 'package-lock.json'), 'utf8')).packages;
  for (const name of Object.keys(installed).filter(
    (each) => /\/(?:better-sqlite3|sqlite-vec.*)$/.test(each) && existsSync(join(packed, each)),
  ))
    cpSync(join(packed, name), join(folder, name), { recursive: true });
  expect(shell(folder, 'node app.mjs')).toBe('ok\n');
});

test('the builder and parser bundle for a browser', () => {
  const contents =
    "import { parse, print, top, kw } from 'algebraic-retrieval/dsl'; result = print(parse(String(top(2, kw('a')))), { ascii: true });";
  const [{ text }] = buildSync({
    stdin: { contents, resolveDir: packed },
    bundle: true,
    platform: 'browser',
    write: false,
  }).outputFiles;
  const context = { result: '' };
  runInNewContext(text, context);
  expect(context.result).toBe('top(2, kw("a"))');
});

test('the entries memory and langchain run a search', () => {
  const folder = join(top, 'entries');
  cpSync(packed, folder, { recursive: true });
  symlinkSync(join(ROOT, 'node_modules', '@langchain'), join(folder, 'node_modules', '@langchain'));
  const input = `
    import { AlgebraVectorStore } from 'algebraic-retrieval/langchain';
    import { fromRecords, kw, top } from 'algebraic-retrieval/memory';
    const corpus = await fromRecords([{ id: 'a', text: 'rye bread' }, { id: 'b', text: 'green tea' }]);
    console.log((await corpus.run(top(1, kw('tea')))).rows[0].id);
    const embedQuery = async (text) => (text.includes('tea') ? [1, 0] : [0, 1]);
    const embeddings = { embedQuery, embedDocuments: (texts) => Promise.all(texts.map(embedQuery)) };
    const store = await AlgebraVectorStore.fromTexts(['rye bread', 'green tea'], {}, embeddings);
    console.log((await store.similaritySearch('tea', 1))[0].pageContent);
    await store.close();`;
  expect(shell(folder, 'node --input-type=module', { input })).toBe('b\ngreen tea\n');
});

test('an app on PostgreSQL needs no SQLite package, and one on SQLite is told what to install', () => {
  const folder = join(top, 'lean');
  cpSync(packed, folder, {
    recursive: true,
    filter: (path) => !/node_modules\/(?:better-sqlite3|sqlite-vec|typescript)/.test(path),
  });
  const hintFor = (source: string) =>
    shell(folder, 'node --input-type=module', {
      input: `(await import('algebraic-retrieval')).open('${source}', { m: { kind: 'mask', relation: 't', key: 'id' } }).catch(({ hint }) => console.log(hint))`,
    });
  expect(hintFor('postgres://localhost/db')).toContain('npm install pg.');
  expect(hintFor('package.json')).toContain('npm install better-sqlite3.');
});

test('from a git URL, on the current TypeScript', () => {
  expectWorking(consumer('cloned', `git+${pathToFileURL(ROOT)}`, ...USUAL, 'typescript@latest'));
});

test('a local model, through @huggingface/transformers', () => {
  const folder = consumer('local-model', tarball, ...USUAL, '@huggingface/transformers@4');
  writeTinyModel(join(folder, 'model'));
  writeFileSync(join(folder, 'animals.csv'), 'id,text\n1,a fox\n2,the jay sings loudly');
  shell(folder, `algebra index a.db animals.csv --embedder transformers --model ${join(folder, 'model')}`);
  const best = (word: string) =>
    JSON.parse(shell(folder, `algebra query a.db "top(1, similar(${word}))" --json`)).rows[0].id;
  expect([best('wolf'), best('bird')]).toEqual(['1', '2']);

  writeFileSync(join(folder, 'pairs.csv'), 'id,text\n1,fox jay\n2,jay bird fox');
  const secondComponent = (name: string, model: object, flags = '') => {
    writeTinyModel(join(folder, 'models', name), model);
    shell(folder, `algebra index ${name}.db pairs.csv --embedder transformers --model models/${name} ${flags}`);
    const { rows } = JSON.parse(shell(folder, `algebra query ${name}.db "id == '1' |> [0, 1, 0]" --json`));
    return rows[0].score;
  };
  expect(secondComponent('quantised', { weights: 'model_quantized.onnx' })).toBeCloseTo(Math.SQRT1_2);
  expect(secondComponent('sentence', { sentence: true })).toBeCloseTo(-Math.SQRT1_2);
  expect(secondComponent('right', {}, '--pooling last_token')).toBeCloseTo(1);
  expect(secondComponent('left', { padding: 'left' }, '--pooling last_token')).toBeCloseTo(1);
});
