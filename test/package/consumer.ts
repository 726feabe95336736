/** Apps that install the package outside the checkout. */
import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { afterAll, inject } from 'vitest';
import { ROOT } from '../../fixtures/files.js';
import { download } from '../../scripts/registry.js';

export const top = mkdtempSync(join(tmpdir(), 'algebra-package-'));
afterAll(() => rmSync(top, { recursive: true, force: true }));
export const tarball = inject('tarball');
export const locked = (name: string) =>
  `${name}@${JSON.parse(readFileSync(join(ROOT, 'node_modules', name, 'package.json'), 'utf8')).version}`;

export function shell(cwd: string, command: string, { input = '' } = {}) {
  const { status, stdout, stderr } = spawnSync(command, {
    cwd,
    input,
    shell: true,
    encoding: 'utf8',
    env: { ...process.env, PATH: join(cwd, 'node_modules', '.bin') + delimiter + process.env.PATH },
  });
  if (status !== 0) throw new Error(`${command} ended with ${status}:\n${stdout}\n${stderr}`);
  return stdout;
}

/** An app with these packages. Its own dependencies' install scripts do not run. */
export function consumer(name: string, ...packages: string[]) {
  const folder = join(top, name);
  mkdirSync(folder);
  writeFileSync(
    join(folder, 'package.json'),
    JSON.stringify({ name, type: 'module', private: true, allowScripts: { 'better-sqlite3': false } }),
  );
  const compilerOptions = {
    strict: true,
    noUncheckedIndexedAccess: true,
    module: 'nodenext',
    target: 'es2022',
    lib: ['es2022'],
    types: ['node'],
    skipLibCheck: false,
  };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: ['app.ts'] }));
  copyFileSync(join(ROOT, 'test', 'package', 'app.ts'), join(folder, 'app.ts'));
  // A git dependency builds itself, with all of the lock file, which this checkout has put in npm's cache.
  const how = packages.some((each) => each.startsWith('git+')) ? '--prefer-offline' : '--ignore-scripts';
  download(`npm install --no-audit --no-fund ${how} ${packages.join(' ')}`, folder);
  return folder;
}

export const USUAL = ['better-sqlite3', 'kysely', '@types/node'].map(locked);
