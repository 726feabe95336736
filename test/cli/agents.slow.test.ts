import { describe, expect, onTestFinished, test } from 'vitest';
import { writeContractFile } from '../../src/contract/file.js';
import { algebraTool, open } from '../../src/index.js';
import { algebra } from '../support/commands.js';
import { at, corpusOf, range } from '../support/corpora.js';
import { demo } from '../support/demo.js';
import { connectMcp } from '../support/mcp.js';
import { vaswani } from '../support/vaswani.js';

const CORPORA = Object.entries({ demo: demo(), Vaswani: vaswani() }).filter(([, path]) => path);
const [[, DEMO]] = CORPORA;

describe('algebra mcp', () => {
  test.each(CORPORA)('on %s, orient is short, its examples run, and a hit can be read in full', async (_, path) => {
    const { client, call } = await connectMcp([path]);
    const { tools } = await client.listTools();
    expect(tools).toMatchObject([
      { name: 'algebra', inputSchema: { required: ['program'] }, description: expect.stringContaining('A ⊕ B') },
    ]);

    const { text } = await call('orient');
    // At three characters a token, which is few for English, this is 2,500 tokens.
    expect(text.length).toBeLessThan(7500);
    const examples = text
      .split('## Examples\n')[1]
      .split('\n')
      .filter((line) => !line.startsWith('#'));
    expect(examples).toHaveLength(3);
    for (const example of examples)
      expect(await call(example)).toMatchObject({
        isError: false,
        text: expect.stringMatching(/^rank \| id \| score \| text\n1 \| "/),
      });

    const [, id, , snippet] = (await call(examples[0])).text.split('\n')[1].split(' | ');
    expect((await call(`read(${id})`)).text).toContain(snippet.slice(0, 60));
  });

  test('an error comes back with isError, its place and its hint', async () => {
    const { call } = await connectMcp([DEMO]);
    expect(await call('top(5, m ⊙ q1)')).toEqual({
      isError: true,
      text: 'error[wrong_kind]: ⊙ needs a weight, but m is a mask.\n  1 | top(5, m ⊙ q1)\n    |        ^\nhint: A mask removes rows: write m ▷ q1.\nCorrected: τ₅(m ▷ q1)',
    });
    expect((await call('q1')).text).toContain('only its first 10 rows');
    expect((await call('window(1, top(1, q1))')).text).not.toContain('warning');
    expect((await call('read(fs.open)')).text).toContain('\ndeprecated: false\n');
    expect(await call('select * from api')).toMatchObject({
      isError: true,
      text: expect.stringContaining('A program is algebra, not SQL.'),
    });
  });

  test('large hits and a huge k fit the budget, and the reply says what it cut', async () => {
    const rows = range(400).map((id) => ({
      id,
      vector: at(1 - id / 400),
      text: id < 20 ? `\x1b[2J${'long '.repeat(10_000)}end` : 'short',
    }));
    const { path, contract } = await corpusOf('sql', rows);
    writeContractFile(`${path}.algebra.json`, contract);
    const { call } = await connectMcp([path, '--max-chars', '6000']);
    const [twenty, huge] = [await call('top(20, [1, 0])'), await call('top(1000000, [1, 0])')];
    for (const { text } of [twenty, huge]) expect(text.length).toBeLessThanOrEqual(6000);
    expect(twenty.text).toMatch(/\n20 \| 19 \| .*…\nValues ending in … are cut at \d+ characters\. read\(id\)/);
    expect(twenty.text).not.toContain('\x1b');
    const offset = Number(/The reply is cut after \d+ rows\. Send offset (\d+)/.exec(huge.text)[1]);
    expect((await call('top(1000000, [1, 0])', { offset })).text).toContain(`\n${offset + 1} | ${offset} | `);
    expect((await call('top(1, [1, 0])', { select: ['vector'] })).isError).toBe(true);

    let whole = '';
    for (let next = '0'; next;) {
      const [page, more] = (await call('read(3)', { offset: Number(next) })).text.split('\nThe record is cut');
      [whole, next] = [whole + page, /offset (\d+)/.exec(more ?? '')?.[1]];
    }
    expect(whole).toBe(`id: 3\ntext: \\u001b[2J${'long '.repeat(10_000)}end`);
  });

  test('it does not start on a missing database, and ends with its input', async () => {
    expect(await algebra(['mcp', 'absent.db'])).toMatchObject({
      status: 2,
      stdout: '',
      stderr: expect.stringContaining('There is no database at absent.db.'),
    });
    expect(await algebra(['mcp', DEMO])).toEqual({ status: 0, stdout: '', stderr: '' });
  });
});

describe('algebraTool', () => {
  test('it is a plain object whose schema is JSON, and bad input is a reply', async () => {
    const corpus = await open(DEMO);
    onTestFinished(() => corpus.close());
    const { execute, ...data } = algebraTool(corpus);
    expect(JSON.parse(JSON.stringify(data))).toEqual(data);
    expect(data.inputSchema).toMatchObject({ type: 'object', properties: { program: { type: 'string' } } });
    // Some APIs take no longer a description.
    expect(algebraTool(corpus, { sql: true }).description.length).toBeLessThanOrEqual(1024);
    for (const input of [undefined, {}, { program: 3 }, { program: 'q1', offset: -1 }])
      expect(await execute(input)).toMatchObject({ isError: true, text: expect.stringContaining('bad_option') });
    const [example] = /^new = .*\n.*/m.exec(data.description);
    expect((await execute({ program: example.replace('year >= 2020', 'major >= 10') })).isError).toBe(false);
  });
});

test("the tool's schema has plain optional types, null and strings are accepted, and an unknown argument is refused", async () => {
  const { corpus, path, contract } = await corpusOf('sql', [{ id: 1, vector: [1, 0], text: 'red fox' }]);
  writeContractFile(`${path}.algebra.json`, contract);
  const tool = algebraTool(corpus);
  const { client, call } = await connectMcp([path]);
  for (const schema of [tool.inputSchema, (await client.listTools()).tools[0].inputSchema]) {
    expect(JSON.stringify(schema)).not.toMatch(/anyOf|oneOf|null/);
    expect(schema).toMatchObject({
      required: ['program'],
      properties: { select: { type: 'array' }, offset: { type: 'integer' } },
    });
  }
  for (const send of [(more) => tool.execute({ program: 'kw(fox)', ...more }), (more) => call('kw(fox)', more)]) {
    expect(await send({ select: null, offset: null })).toEqual(await send({}));
    expect(await send({ select: '', offset: 'null' })).toEqual(await send({}));
    expect(await send({ offset: '1' })).toEqual({ isError: false, text: 'No rows.' });
    for (const select of ['["text"]', 'text', 'id, text'])
      expect(await send({ select })).toEqual(await send({ select: ['text'] }));
    for (const offset of ['-1', '1.5', 'one']) expect((await send({ offset })).isError).toBe(true);
    expect(await send({ filter: 'id == 2' })).toEqual({
      isError: true,
      text: expect.stringMatching(/no argument filter.*in the program/s),
    });
  }
});
