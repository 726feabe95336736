/** Compiles and runs the example in each doc comment, against the built package. */
import { copyFileSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { beforeAll, expect, test } from 'vitest';
import { ROOT } from '../../fixtures/files.js';
import * as library from '../../src/index.js';
import { project } from '../support/commands.js';
import { expectShown, page } from '../support/docs.js';

const EXAMPLES = ['dsl', 'compiler', 'src']
  .flatMap((folder) => readdirSync(join(ROOT, folder), { recursive: true }).map((name) => `${folder}/${name}`))
  .filter((path) => path.endsWith('.ts'))
  .flatMap((path) => [...page(path).matchAll(/@example(.*?)\*\//gs)])
  .map(([, code]) => code.replace(/\n\s*\* ?/g, '\n').trim());

const TABLES = `
  create table documents(docno text primary key, text, year, tag, type, document, rating, pinned, tenant, time, position, vector);
  insert into documents values
    ('a', 'Ties go by id.', 2026, 'a', 'assistant', 'x', 4, 1, 7, '2026-01-01', 0, '[1, 0, 0]'),
    ('b', 'The budget review', 2019, 'c', 'user', 'x', 2, 0, 8, '2019-01-01', 1, '[1, 2, 2]');
  create virtual table words using fts5(text, content = documents); insert into words(words) values ('rebuild');
  create table grants(doc_id, user_id);
  create table tags(docno, tag); create table edges(src, dst)`;

/** The names that examples take for granted. */
const GIVEN = `
  const table = { relation: 'documents', key: 'docno' } as const;
  const query = { kind: 'query', ...table, columns: 'vector' } as const;
  const contract = { embedder: { kind: 'hash', dimensions: 3 }, operands: {
    R: { kind: 'relation', ...table, fts: 'words', time: 'time', group: 'document', position: 'position',
      columns: ['text', 'year', 'tag', 'type', 'document', 'rating', 'pinned', 'tenant'] },
    E: { kind: 'matrix', ...table, columns: 'vector' }, m: { kind: 'mask', ...table }, w: { kind: 'weight', ...table, columns: 'rating' },
    tags: { kind: 'link', relation: 'tags', key: 'docno', columns: ['tag'] },
    related: { kind: 'link', relation: 'edges', key: 'src', to: 'dst' },
    q: { ...query, value: 'a' }, q1: { ...query, value: 'a' }, q2: { ...query, value: 'b' } } } as const satisfies Contract;
  type DB = { documents: { docno: string; text: string }; grants: { doc_id: string; user_id: number } };
  const corpus = await open('notes.db', contract, { rerankers: { judge: (pool) => pool.map(({ rank }) => rank) } });
  const { R, E, q, q1, q2, m, w, tags, related } = corpus.operands;
  const [S, program, text, untrustedProgram] = [E.mm(q), top(1, E.mm(q)), 'top(1, q', 'top(1, q)'];
  const result = await corpus.run(program, { select: ['text'], breakdown: true, snippet: true });
  const [row, span, embedding] = [result.rows[0], spanOf(parse('q'))!, [1, 0, 0]];
  const error: AlgebraError = await corpus.run(text).catch((error) => error);
  const [{ db }, tool, index, retry] = [await corpus.compile<DB>(program), algebraTool(corpus), await openIndex('notes.db'), () => 0];
  const model = { embed: async (texts: readonly string[], _: { signal?: AbortSignal }) => texts.map(() => embedding) };
  const embed: Embed = model.embed;`;

/** LangChain takes long to load, so only its own examples import it. */
const FOR_LANGCHAIN = `
  import { FakeEmbeddings } from '@langchain/core/utils/testing';
  import { AlgebraRetriever, type AlgebraRetrieverInput, AlgebraVectorStore, type AlgebraVectorStoreOptions, type MetadataFilter } from 'algebraic-retrieval/langchain';
  const embeddings = new FakeEmbeddings();`;

const TYPES = (page('src/index.ts') + page('dsl/index.ts')).match(/(?<=export (?:type )?\{[^}]*)\b[A-Z]\w+/g);
const EXPORTS = [...Object.keys(library), ...TYPES.filter((name) => !(name in library)).map((name) => `type ${name}`)];

/** An example of one expression gives its value. If that is a program, it is run. */
function moduleOf(code: string) {
  const [statement] = code.split(' // ');
  const isExpression = !/\n|^(?:const|for|if|try)\b/.test(statement);
  return `import { inspect } from 'node:util';
    import { ${EXPORTS} } from 'algebraic-retrieval';
    ${/Algebra(?:Retriever|VectorStore)|MetadataFilter/.test(code) ? FOR_LANGCHAIN : ''}
    ${GIVEN}
    const value: unknown = await (async () => { ${isExpression ? 'return ' : ''}${code}\n })();
    if (value instanceof program.constructor) await corpus.run(value as Scored);
    export default typeof value === 'string' ? \`'\${value}'\` : inspect(value, { compact: true, breakLength: Infinity });
    await corpus.close(); await index.close();`;
}

let outcomes: { value?: string; error?: string }[];
let compilerOutput: string;
beforeAll(async () => {
  using files = project({
    ...Object.fromEntries(EXAMPLES.map((code, i) => [`example-${i}.ts`, moduleOf(code)])),
    'main.mjs': `import { writeFileSync } from 'node:fs';
      const outcomes = [];
      for (let i = 0; i < ${EXAMPLES.length}; i++) {
        process.chdir(new URL(String(i), import.meta.url).pathname);
        outcomes.push(await import(\`./example-\${i}.js\`).then(({ default: value }) => ({ value }), (error) => ({ error: String(error) })));
      }
      writeFileSync(new URL('outcomes.json', import.meta.url), JSON.stringify(outcomes));`,
  });
  const here = (...names: string[]) => join(files.folder, ...names);
  new Database(here('notes.db')).exec(TABLES).close();
  const index = await library.openIndex(here('notes.db'));
  await index.upsert([{ id: 'z', text: 'A first note' }]).finally(() => index.close());
  for (const folder of EXAMPLES.map((_, i) => String(i))) {
    mkdirSync(here(folder, 'docs'), { recursive: true });
    for (const name of ['notes.db', 'notes.db.algebra.json']) copyFileSync(here(name), here(folder, name));
    writeFileSync(here(folder, 'docs', 'ties.md'), 'Ties go by id.');
    writeFileSync(here(folder, 'export.csv'), 'sku,title,body,added\n007,Pen,Writes,03/04/2026');
  }
  compilerOutput = await files.tsc();
  await files.run('main.mjs', { env: { DATABASE_URL: undefined } });
  outcomes = JSON.parse(page(here('outcomes.json').slice(ROOT.length)));
});

test.each(EXAMPLES.map((code, i) => [code, i] as const))('%s', (code, i) => {
  expect(compilerOutput.split('\n').filter((line) => line.startsWith(`example-${i}.ts`))).toEqual([]);
  // A closing comment that is a string or an object shows the example's value. An object may be cut short with ….
  const shown = /\/\/ ('.*'|\{.*\})$/.exec(code)?.[1].replace(/…[ }]*$/, '…');
  expect(outcomes[i].error).toBeUndefined();
  expectShown(outcomes[i].value, shown);
});
