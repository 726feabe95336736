/** Gitignored files and symbolic links in a directory that is indexed. */
import { symlinkSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { algebraJson } from '../support/commands.js';
import { failure } from '../support/corpora.js';
import { indexFiles } from '../support/index-files.js';

const DOCUMENTS = { 'repo/docs/a.md': 'public', 'repo/docs/sub/secrets.txt': 'secret' };

test.each([
  ['its own .gitignore', { 'repo/docs/.gitignore': '\ufeffsecrets.txt\r\n' }],
  ['a nested .gitignore', { 'repo/docs/sub/.gitignore': '*.txt' }],
  ['a parent .gitignore', { 'repo/.git/HEAD': '', 'repo/.gitignore': '/docs/sub/' }],
  ['a parent .gitignore outside a repository', { 'repo/.gitignore': 'secrets.*' }],
  ['a .gitignore that also lists the directory', { 'repo/.git/HEAD': '', 'repo/.gitignore': 'docs/\nsecrets.txt' }],
  ['.git/info/exclude', { 'repo/.git/info/exclude': 'secrets.txt' }],
  [
    'the .git/info/exclude of a worktree',
    {
      'repo/.git': 'gitdir: ../main/.git/worktrees/repo\n',
      'main/.git/worktrees/repo/commondir': '../..\n',
      'main/.git/info/exclude': 'secrets.txt',
    },
  ],
])('a file in %s is skipped and reported, and its stored chunks are deleted', async (_, ignoreFiles) => {
  const { add, column } = await indexFiles({ ...DOCUMENTS, ...ignoreFiles });
  for (const glob of [undefined, '*.{md,txt}']) {
    await add('repo/docs', { glob, includeIgnored: true });
    expect(column('text')).toEqual(['public', 'secret']);
    const { notes } = await add('repo/docs', { glob });
    expect(column('text')).toEqual(['public']);
    expect(notes.join()).toMatch(/sub\S* was skipped, because git ignores it.*includeIgnored: true/);
  }
});

test.each([
  ['at its default path', { 'config/git/ignore': 'secrets.txt' }],
  ['in core.excludesFile', { gitconfig: '[core]\nexcludesFile = ../excludes', excludes: 'secrets.txt' }],
])('the global excludes file %s applies in a repository', async (_, files) => {
  const { add, at, column } = await indexFiles({ ...DOCUMENTS, 'repo/.git/HEAD': '', ...files });
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv('XDG_CONFIG_HOME', at('config'));
  vi.stubEnv('GIT_CONFIG_GLOBAL', at('gitconfig'));
  await add('repo/docs');
  expect(column('text')).toEqual(['public']);
});

test('a .gitignore above the repository does not apply, and none applies to a file that is named', async () => {
  const { add, column } = await indexFiles({ ...DOCUMENTS, '.gitignore': '*.md', 'repo/.git/info/exclude': '*.txt' });
  await add(['repo/docs', 'repo/docs/sub/secrets.txt']);
  expect(column('text')).toEqual(['public', 'secret']);
});

test('the chunks of an ignored document are deleted if only source code remains', async () => {
  const { add, write, column } = await indexFiles({ 'd/secrets.txt': 'secret', 'd/a.ts': 'code' });
  await add('d');
  write({ 'd/.gitignore': 'secrets.txt' });
  await add('d');
  expect(column('text')).toEqual(['code']);
  expect((await failure(add('d', { glob: '*.txt' }))).hint).toContain('includeIgnored: true');
});

test.each([
  ['a file outside', 'link.md', '../docs-private/b.md', 'followSymlinks'],
  ['a directory outside', 'link', '../docs-private', 'followSymlinks'],
  ['a hidden file', 'link.md', '.env', 'followSymlinks'],
  ['a hidden directory', 'link', '.private', 'followSymlinks'],
  ['an ignored file', 'link.md', 'keys/key.pem', 'includeIgnored'],
  ['an ignored directory', 'link', 'keys', 'includeIgnored'],
])('a symbolic link to %s is skipped and reported', async (_, name, target, option) => {
  const secretPaths = ['docs-private/b.md', 'docs/.env', 'docs/.private/b.md', 'docs/keys/key.pem'];
  const { add, at, column } = await indexFiles({
    ...Object.fromEntries(secretPaths.map((path) => [path, 'secret'])),
    'docs/.gitignore': '/keys',
    'docs/a.md': 'public',
  });
  symlinkSync(target, at(`docs/${name}`));
  const glob = target === 'keys' ? '*' : undefined;
  await add('docs', { glob, [option]: true });
  expect(column('text')).toEqual(['public', 'secret']);
  const { notes } = await add('docs', { glob });
  expect(column('text')).toEqual(['public']);
  expect(notes.find((note) => note.includes(at(`docs/${name}`)))).toContain(`${option}: true`);
});

test('links that stay inside are read, also under a linked root, and broken or circular ones are not', async () => {
  const { add, at, column } = await indexFiles({ 'docs/a.md': 'public' });
  const links = { root: 'docs', 'docs/b.md': 'a.md', 'docs/c.md': 'c.md', 'docs/d.md': 'missing', 'docs/self': '.' };
  for (const [path, target] of Object.entries(links)) symlinkSync(target, at(path));
  expect((await add('root')).notes).toEqual([]);
  expect(column('group')).toEqual(['root/a.md', 'root/b.md']);
});

test.each([
  ['lib', ['lib/a.ts', 'src/lib/b.ts']],
  ['./lib/', ['lib/a.ts']],
  ['/*.ts', ['[id].ts']],
  ['\\[id\\].ts', ['[id].ts']],
  ['!lib/', ['[id].ts']],
])('the glob %s has the syntax of .gitignore', async (glob, expected) => {
  const { add, column } = await indexFiles({ 'd/[id].ts': 'x', 'd/lib/a.ts': 'x', 'd/src/lib/b.ts': 'x' });
  await add('d', { glob });
  expect(column('group')).toEqual(expected.map((path) => `d/${path}`));
});

test('the command has a flag for each option', async () => {
  const { at } = await indexFiles({ ...DOCUMENTS, 'repo/docs/.gitignore': '*.txt', 'b.md': 'outside' });
  symlinkSync(at('b.md'), at('repo/docs/b.md'));
  const flags = ['--include-ignored', '--follow-symlinks'];
  expect(await algebraJson(['index', at('cli.db'), at('repo/docs'), ...flags])).toMatchObject({ added: 3 });
});
