import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { buildVaswani, DEFAULT_COLLECTION, hasCollection, missingCollection } from '../../fixtures/vaswani/database.js';

/** The path of the paper's database. Without the collection it is undefined, or with REQUIRE_VASWANI, an error. */
export function vaswani(): string | undefined {
  if (!hasCollection(DEFAULT_COLLECTION)) {
    if (process.env.REQUIRE_VASWANI) throw new Error(missingCollection(DEFAULT_COLLECTION));
    process.stderr.write(
      `Skipping the tests on Vaswani. ${missingCollection(DEFAULT_COLLECTION)} VASWANI_DIR names its folder.\n`,
    );
    return undefined;
  }
  const folder = mkdtempSync(join(tmpdir(), 'algebra-vaswani-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return buildVaswani(DEFAULT_COLLECTION, join(folder, 'vaswani.db'));
}
