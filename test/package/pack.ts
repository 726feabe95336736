/** Packs the package once for all the files in this folder. Packing builds it, which two files could not do at once. */
import { execSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export default function setup(project) {
  const folder = mkdtempSync(join(tmpdir(), 'algebra-tarball-'));
  execSync(`npm pack --pack-destination ${folder}`, { cwd: project.config.root, stdio: 'pipe' });
  project.provide('tarball', join(folder, readdirSync(folder)[0]));
  return () => rmSync(folder, { recursive: true, force: true });
}
