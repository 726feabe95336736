/** Credentials in files and tables are not copied into an index. */
import { readFileSync } from 'node:fs';
import Database from 'better-sqlite3';
import { expect, onTestFinished, test } from 'vitest';
import { openIndex } from '../../src/index.js';
import { indexFiles } from '../support/index-files.js';

const USER = {
  ...{
    id: 1,
    text: 'tea',
    password_hash: 'HIDDEN1',
    api_key: 'HIDDEN2',
    db_url: 'postgres://u:HIDDEN@db/x',
    pin: 1234,
  },
  ...{ has_password: true, password_changed: '2026-03-04', max_token_size: 5, session_id: 's' },
};
const FILES = {
  'users.csv': `${Object.keys(USER)}\n${Object.values(USER)}\n`,
  'users.jsonl': JSON.stringify(USER),
  'nested.jsonl': JSON.stringify({ id: 1, text: 'tea', settings: { bio: 'cats', smtp: { password: 'HIDDEN' } } }),
};

test.each(['users.csv', 'users.jsonl', 'app.db'])('the credentials of %s are left out, with a note', async (name) => {
  const { add, at, index } = await indexFiles(FILES);
  const source = new Database(at('app.db')).exec(`create table users(${Object.keys(USER)})`);
  const cells = Object.values({ ...USER, has_password: 1 });
  source.prepare(`insert into users values (${cells.map(() => '?')})`).run(cells);
  source.close();
  const { notes } = await add(name, name === 'app.db' ? { table: 'users' } : {});
  expect(index.contract.operands.R.columns).toEqual([
    'text',
    'has_password',
    'password_changed',
    'max_token_size',
    'session_id',
  ]);
  expect(notes.join()).toMatch(/api_key was left out.*types: \{ api_key: 'text' \}/);
  await index.close();
  expect(notes.join() + readFileSync(at('n.db'), 'latin1')).not.toContain('HIDDEN');
});

test('a JSON field with a credential is left out, unless an option names a path in it', async () => {
  const { add, index } = await indexFiles(FILES);
  expect((await add('nested.jsonl')).notes.join()).toContain('settings.smtp.password may hold credentials');
  expect(index.contract.operands.R.columns).toEqual(['text']);
  await add('nested.jsonl', { group: 'settings.bio' });
  expect(index.contract.operands.R.columns).toEqual(['text', 'settings']);
});

test('a field is included if it is typed, already stored, declared or given to upsert', async () => {
  const { add, at, column, index } = await indexFiles(FILES);
  for (const options of [{ types: { api_key: 'text' } }, {}]) {
    await add('users.csv', options);
    expect(column('api_key')).toEqual(['HIDDEN2']);
  }
  await index.upsert([{ id: 2, text: 'ink', token: 'word' }]);
  expect(column('token')).toEqual([null, 'word']);
  const declared = await openIndex(':memory:', { fields: { pin: 'integer' } });
  onTestFinished(() => declared.close());
  await declared.add([at('users.csv')]);
  expect(await declared.corpus.count('pin == 1234')).toBe(1);
});
