/** Under a heap of 256 MB, input past a limit is refused with that limit, and input just within the limits is read. */
import { gzipSync } from 'node:zlib';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { expect, test } from 'vitest';
import { algebraJson } from '../support/commands.js';
import { range } from '../support/corpora.js';
import { indexFiles } from '../support/index-files.js';

const MILLION = 1_000_000;
const record = (rest: string, id = 1) => `{"id":${id},"text":"t",${rest}}\n`;
const parquet = (name: string, data: unknown[]) =>
  Buffer.from(parquetWriteBuffer({ columnData: [{ name, data }], rowGroupSize: data.length }));

async function underSmallHeap(name: string, content: string | Buffer) {
  const flags = name.endsWith('parquet') ? ['--no-id'] : [];
  const { at } = await indexFiles({ [name]: content });
  return algebraJson(['index', at('n.db'), at(name), ...flags], { env: { NODE_OPTIONS: '--max-old-space-size=256' } });
}

test.each([
  ['line.jsonl', () => record(`"x":"${'a'.repeat(60 * MILLION)}"`), '10,000,000 characters'],
  ['object.json', () => record(`"x":"${'a'.repeat(60 * MILLION)}"`), '10,000,000 characters'],
  ['item.json', () => `[${record(`"x":"${'a'.repeat(60 * MILLION)}"`)}]`, '10,000,000 characters'],
  ['cell.csv', () => `id,text\n1,"${'a\n'.repeat(30 * MILLION)}`, '10,000,000 characters'],
  ['commas.csv', () => `id,text\n1${','.repeat(60 * MILLION)}`, '10,000,000 characters'],
  ['blanks.csv', () => `id,text\n1,${' '.repeat(60 * MILLION)}`, '10,000,000 characters'],
  ['objects.jsonl', () => record(`"x":[${'{},'.repeat(3 * MILLION)}1]`), '1,000,000 objects'],
  [
    'keys.jsonl',
    () =>
      record(
        range(800_000)
          .map((i) => `"k${i}":1`)
          .join(),
      ),
    '1000 fields',
  ],
  ['objects.json', () => `[${record(`"x":[${'{},'.repeat(3 * MILLION)}1]`)}]`, '1,000,000 objects'],
  ['key.json', () => `[{"${'\\n'.repeat(30 * MILLION)}":1}]`, '10,000,000 characters'],
  ['deep.json', () => record(`"x":${'['.repeat(4 * MILLION)}${']'.repeat(4 * MILLION)}`), '100 levels'],
  ['bomb.csv.gz', () => Buffer.concat(Array(200).fill(gzipSync('\n'.repeat(10 * MILLION)))), '200 times its size'],
  ['lines.md', () => '\n'.repeat(60 * MILLION), '250,000 lines'],
  [
    'aliases.md',
    () =>
      `---\na0: &a0 [x]\n${range(30)
        .map((i) => `a${i + 1}: &a${i + 1} [*a${i}, *a${i}, *a${i}]\n`)
        .join('')}---\nx`,
    'aliases',
  ],
  ['front.md', () => `---\na: ${'['.repeat(MILLION)}\n---\nx`, '100,000 characters'],
  ['group.parquet', () => parquet('text', Array(3 * MILLION).fill('a')), 'two thirds of the heap'],
  ['repeats.parquet', () => parquet('text', Array(300).fill('a'.repeat(MILLION))), '1000 times its size'],
])('%s is refused', async (name, content, limit) => {
  expect((await underSmallHeap(name, content())).error).toMatchObject({
    code: 'bad_input',
    message: expect.stringContaining(limit),
  });
});

test.each([
  ['words.jsonl', () => `{"id":1,"text":"${'ab '.repeat(3 * MILLION)}"}`, 1],
  ['objects.jsonl', () => record(`"x":[${'{},'.repeat(990_000)}1]`), 1],
  [
    'large.jsonl',
    () =>
      range(40)
        .map((id) => record(`"x":"${'a'.repeat(8 * MILLION)}"`, id))
        .join(''),
    40,
  ],
  [
    'wrapped.json',
    () => `{"tags":["a"],"items":[${range(30).map((id) => record(`"x":"${'a'.repeat(MILLION)}"`, id))}],"n":1}`,
    30,
  ],
  ['escapes.json', () => `[${record(`"x":"a${'\\n'.repeat(4.9 * MILLION)}"`)}]`, 1],
  ['numbers.json', () => `[${record(`"x":[${'1,'.repeat(4 * MILLION)}1]`)}]`, 1],
  [
    'embeddings.json',
    () => `{"embeddings":[${range(4).map((id) => record(`"x":[${'{},'.repeat(300_000)}1]`, id))}]}`,
    4,
  ],
  ['table.md', () => `${'|a'.repeat(15)}|\n${'|-'.repeat(15)}|\n${`${'|x'.repeat(15)}|\n`.repeat(240_000)}`, 6858],
  ['headings.md', () => '# a\n'.repeat(240_000), 1000],
  ['quotes.md', () => `${'>'.repeat(120_000)}`, 100],
  ['long.txt', () => `${'a'.repeat(1199)}\n\n`.repeat(20_000), 20_000],
  [
    'vectors.parquet',
    () =>
      parquet(
        'vector',
        range(7500).map((i) => range(768).map((j) => i + j / 1024)),
      ),
    7500,
  ],
])('%s is read', async (name, content, added) => {
  expect(await underSmallHeap(name, content())).toMatchObject({ added });
});
