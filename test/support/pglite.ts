/** Starts PGlite from a saved empty database. Running initdb in every test file would take four times as long. */
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { PGlite } from '@electric-sql/pglite';
import { vector } from '@electric-sql/pglite-pgvector';
import { ROOT } from '../../fixtures/files.js';

const { version } = JSON.parse(readFileSync(join(ROOT, 'node_modules/@electric-sql/pglite/package.json'), 'utf8'));
const EMPTY = join(ROOT, '.data', `pglite-${version}.tar`);

export async function startPglite() {
  const extensions = { vector };
  if (existsSync(EMPTY)) return PGlite.create({ extensions, loadDataDir: new Blob([readFileSync(EMPTY)]) });
  const lite = await PGlite.create({ extensions });
  // Another test file may be doing the same, so the file appears whole or not at all.
  const partial = `${EMPTY}.${process.pid}`;
  mkdirSync(dirname(EMPTY), { recursive: true });
  writeFileSync(partial, new Uint8Array(await (await lite.dumpDataDir('none')).arrayBuffer()));
  renameSync(partial, EMPTY);
  return lite;
}
