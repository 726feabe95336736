/** Runs the examples of the manual. Those of docs/operators.md are in operators.test.ts. */
import { copyFileSync, cpSync, existsSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import Database from 'better-sqlite3';
import { expect, onTestFinished, test } from 'vitest';
import { buildDemo, fitDemo } from '../../fixtures/demo/database.js';
import { ROOT } from '../../fixtures/files.js';
import { open, openIndex, parse, print } from '../../src/index.js';
import { project } from '../support/commands.js';
import { scratch } from '../support/corpora.js';
import { blocksOf, expectShown, page, runShellBlocks, tablesOf } from '../support/docs.js';
import { embeddingServer } from '../support/endpoint.js';
import { connectMcp } from '../support/mcp.js';
import { postgres } from '../support/servers.js';

const PAGES = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

/** Stand-ins for the models that the examples import. */
const MODELS = `
import { MockLanguageModelV3 } from 'ai/test';
import { hashEmbedding } from 'algebraic-retrieval';
export const embedMany = async (texts: string[], _?: AbortSignal) => texts.map((text) => hashEmbedding(text, 16));
export const embeddings = {
  embedDocuments: async (texts: string[]) => texts.map((text) => Array.from(hashEmbedding(text))),
  embedQuery: async (text: string) => Array.from(hashEmbedding(text)),
};
export const crossEncoder = async (question: string, texts: string[], _?: AbortSignal) =>
  texts.map((text) => question.split(' ').filter((word) => text.includes(word)).length);
export const askYesOrNo = async (prompt: string) => prompt.includes('Friday');
const call = { type: 'tool-call', toolCallId: '1', toolName: 'algebra', input: '{"program": "top(1, kw(migration failed))"}' };
const replies = [[call], [{ type: 'text', text: 'The disk was full.' }]];
const rest = { finishReason: { unified: 'stop' }, usage: { inputTokens: {}, outputTokens: {} }, warnings: [] };
export const model = new MockLanguageModelV3({ doGenerate: async () => ({ content: replies.shift(), ...rest }) as never });`;

/** A page's blocks run as one module. Each prints this line last, so that its output can be told from the next one's. */
const END_OF_BLOCK = '-- end of block --';

const POSTS =
  "insert into posts values (1, 'the red fox', 5, '2026-01-01', '[1, 0, 0]'), (2, 'a blue jay', 3, '2026-02-01', '[0, 1, 0]')";

async function notes(path: string) {
  const index = await openIndex(path, { embedder: { kind: 'hash', dimensions: 4096 } });
  await index.add(join(ROOT, 'fixtures', 'notes.csv')).finally(() => index.close());
  return path;
}

function app(path: string) {
  new Database(path)
    .exec(`create table posts(id integer primary key, body text, stars integer, created_at text, embedding); ${POSTS}`)
    .close();
  return path;
}

test.each(PAGES.filter((path) => /^```ts|^npx algebra/m.test(page(path))))(
  'the commands and the code of %s',
  async (path) => {
    const blocks = blocksOf(path, 'ts');
    const source = blocks.map(({ code }) => `${code}\nconsole.log('${END_OF_BLOCK}');\n`).join('');
    using files = project({ 'models.ts': MODELS, 'page.ts': source });
    const here = (name: string) => join(files.folder, name);
    const env = { OPENAI_BASE_URL: (await embeddingServer()).url, OPENAI_API_KEY: '' };
    copyFileSync(join(ROOT, 'fixtures', 'notes.csv'), here('notes.csv'));
    cpSync(join(ROOT, 'docs'), here('docs'), { recursive: true });
    cpSync(join(ROOT, 'fixtures', 'demo'), here('fixtures/demo'), {
      recursive: true,
      filter: (name) => !name.endsWith('.ts'),
    });
    app(here('app.db'));
    if (page(path).includes('demo.db')) buildDemo(here('.data/demo.db'), await fitDemo());
    if (!page(path).includes('index notes.db')) await notes(here('notes.db'));
    if (page(path).includes('DATABASE_URL')) {
      const { url, execute } = await postgres();
      await execute(
        `create table posts(id int primary key, body text, stars int, created_at date, embedding vector(3)); ${POSTS}`,
      );
      Object.assign(env, { DATABASE_URL: url });
    }

    // The block for ClickHouse runs in test/cluster.
    await runShellBlocks(path, files.folder, env, (code) => !code.includes('CLICKHOUSE_URL'));
    expect(await files.tsc()).toBe('');
    const { stdout, stderr, status } = await files.run('page.js', { env });
    expect([status, stderr]).toEqual([0, '']);
    const printed = stdout.split(`${END_OF_BLOCK}\n`);
    expect(printed.slice(blocks.length)).toEqual(['']);
    for (const [i, { output }] of blocks.entries()) expectShown(printed[i], output);
  },
);

test.each([
  ['an added id', 'a b c\n', 'a b\n'],
  ['an added line', 'a\nb\n', 'a\n'],
  ['a missing line', 'a\n', 'a\nb\n'],
  ['lines in another order', 'b\na\n', 'a\nb\n'],
  ['an excerpt in another order', 'b\nx\na\n', '…\na\n…\nb\n…\n'],
  ['a line after one that is cut short', 'a b\nc\n', 'a …\n'],
])('shown output does not match with %s', (_, actual, shown) => {
  expect(() => expectShown(actual, shown)).toThrow();
});

async function idsOf(program: string) {
  const corpus = await open(await notes(scratch()('notes.db')));
  onTestFinished(() => corpus.close());
  return (await corpus.run(program, { now: '2026-04-01' })).rows.map(({ id }) => id).join(', ');
}

test.each(PAGES.flatMap((path) => blocksOf(path, 'algebra')))('$code', async ({ code }) => {
  expect(await idsOf(code)).toBe(/^#=> (.*)/m.exec(code)[1]);
});

test.each(tablesOf('docs/recipes.md').find(([row]) => 'PyTerrier' in row))(
  "PyTerrier's $PyTerrier",
  async ({ here, ids }) => {
    expect(await idsOf(`A = kw(budget); B = top(2, similar(campaign)); ${here}`)).toBe(ids);
  },
);

test.each(tablesOf('docs/notation.md').flat())('$written', ({ written, 'read as': canonical }) => {
  for (const spelling of written.replace(/^`|`$/g, '').split('`, `')) expect(print(parse(spelling))).toBe(canonical);
});

test("the data page's contract opens, and each of its operands is live", async () => {
  const contract = scratch()('contract.json');
  writeFileSync(contract, blocksOf('docs/data.md', 'json')[0].code);
  const corpus = await open(app(scratch()('app.db')), contract);
  expect((await corpus.run('w ⊙ (top_rated ▷ first)').finally(() => corpus.close())).rows).toEqual([
    { id: 1, score: 1, rank: 1 },
  ]);
});

test("the agents page's client configuration names the command", async () => {
  const [script, command] = JSON.parse(blocksOf('docs/agents.md', 'json')[0].code).mcpServers.notes.args;
  expect([script.split('algebraic-retrieval/')[1], command]).toEqual([
    JSON.parse(page('package.json')).bin.algebra,
    'mcp',
  ]);
  const { call } = await connectMcp([await notes(scratch()('notes.db'))]);
  expect((await call('top(1, kw(disk))')).text).toContain('"db-2"');
});

test.each(PAGES)('the links of %s lead somewhere', (path) => {
  const headingsOf = (file: string) =>
    Array.from(page(file).matchAll(/^#+ (.*)/gm), ([, text]) =>
      text
        .toLowerCase()
        .replace(/[^\w ]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = [
    ...page(path)
      .replace(/`[^`\n]*`/g, '')
      .matchAll(/\]\(([^)#]*)#?([^)]*)\)/g),
  ].filter(([, file, heading]) => {
    const target = file ? join(dirname(path), file) : path;
    return !existsSync(join(ROOT, target)) || (heading && !headingsOf(target).includes(heading));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});
