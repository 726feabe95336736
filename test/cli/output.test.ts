/** What the command writes to a pipe or a terminal. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { writeContractFile } from '../../src/contract/file.js';
import { algebraTool } from '../../src/index.js';
import { ALGEBRA, algebra } from '../support/commands.js';
import { at, corpusOf, range } from '../support/corpora.js';

const ROWS = range(3000).map((id) => ({ id, vector: at(1 - id / 3000), text: `row ${id}` }));

test('a closed output pipe ends the command quietly', async () => {
  const { path, contract } = await corpusOf('sql', ROWS);
  writeContractFile(`${path}.algebra.json`, contract);
  const child = spawn(process.execPath, [ALGEBRA, 'query', path, 'top(3000, [1, 0])']);
  child.stdout.destroy();
  expect(await Promise.all([text(child.stderr), once(child, 'exit')])).toEqual(['', [0, null]]);
});

test('the command and the agent tool print every digit of a JSON integer above 2^53', async () => {
  const stored = [{ id: 1, vector: [1, 0], meta: '{"n":9007199254740993}' }];
  const { path, contract, corpus } = await corpusOf('sql', stored, { types: { meta: 'json' } });
  writeContractFile(`${path}.algebra.json`, contract);
  const query = async (...flags: string[]) =>
    (await algebra(['query', path, '[1, 0]', '--select', 'meta,meta.n', ...flags])).stdout;
  expect(JSON.parse(await query('--json')).rows).toMatchObject([
    { meta: { n: '9007199254740993' }, 'meta.n': '9007199254740993' },
  ]);
  expect(JSON.parse(await query('--json', '--no-parse')).rows[0].meta).toBe(stored[0].meta);
  const reply = await algebraTool(corpus).execute({ program: '[1, 0]', select: ['meta', 'meta.n'] });
  for (const output of [await query(), reply.text]) expect(output.match(/9007199254740993/g)).toHaveLength(2);
});

test('stored text cannot send control codes to the terminal', async () => {
  const hostile = '\x1b]0;x\x07\x1b[2J\x9b\r\b\u202e';
  const { path, contract } = await corpusOf('sql', [
    { id: hostile, vector: [1, 0], text: hostile, [hostile]: hostile },
  ]);
  writeContractFile(`${path}.algebra.json`, contract);
  const commands = [
    ['query', '[1, 0]', '--breakdown'],
    ['query', '[1, 0]', '--json', '--select', 'text'],
    ['orient'],
    ['types'],
    ['sql', 'select * from docs'],
    ['query', 'weight(text) ⊙ [1, 0]'],
    ['explain', `kw("${hostile}")`],
    ['query', hostile],
    ['init', '--print'],
  ];
  for (const [command, ...rest] of commands) {
    const { stdout, stderr } = await algebra([command, path, ...rest]);
    expect(stdout + stderr).toContain('\\u001b');
    expect(stdout + stderr).not.toMatch(/(?!\n)[\p{Cc}\u202e]/u);
  }
});
