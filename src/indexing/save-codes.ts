/** Saves the codes of a database's matrices beside it, so that a new process can search without loading the vectors. */
import type { MatrixOperand, Schema } from '../../compiler/catalog/schema.js';
import { isLive } from '../../compiler/catalog/table-info.js';
import { readDimensions } from '../../compiler/exec/reads.js';
import { fitQuantiser } from '../../compiler/vector/quantiser.js';
import { encodeMatrix, type SavedCodes } from '../../compiler/vector/saved-codes.js';
import { DEFAULT_LIMITS } from '../../dsl/ast/limits.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import { removeOrphanedCodesFiles } from '../engines/sqlite/codes-file.js';
import type { Extras } from '../engines/sqlite/driver.js';
import { SqliteEngine } from '../engines/sqlite/engine.js';
import { openReadOnly } from '../engines/sqlite/files.js';
import { type SqliteSnapshot, snapshotOf } from '../engines/sqlite/snapshot.js';
import { kernelOnNode } from '../platform/kernel-options.js';

/** A matrix with fewer numbers than this loads in a few milliseconds, and gets no file. */
const LEAST_NUMBERS = 2 ** 20;
/** Codes are saved again once this many rows have been written since. */
const MOST_CHANGES = 1024;

/** Only tables with a change log get codes, and reading those takes no function and no extension. */
const NO_EXTRAS: Extras = {
  hasFunctions: false,
  withoutSqliteVec: 'sqlite-vec is not loaded',
  counter: { settled: 0, tallied: 0 },
};

function isGoodEnough(saved: SavedCodes | undefined): boolean {
  if (!saved || saved.changed.length >= MOST_CHANGES) return false;
  for (const batches = saved.batches(); ;) {
    const step = batches.next();
    if (step.done) return step.value;
  }
}

function saveMatrix(
  snapshot: SqliteSnapshot,
  matrix: MatrixOperand,
  dimensions: number,
  least: number,
): string | undefined {
  const [file, reader] = [snapshot.codesFile(matrix), snapshot.kernel.reader(matrix, dimensions)];
  if (!file || !reader.canSeek) return undefined;
  if (isGoodEnough(snapshot.kernel.saved(matrix))) return file.path;
  const { capacity } = reader;
  if (capacity * dimensions < least) return undefined;
  const quantiser = fitQuantiser(reader.sample(), dimensions);
  const { bookmark } = snapshot.caches.history!.log;
  const isSaved = file.write(bookmark, quantiser, capacity, (save) => encodeMatrix(reader, quantiser, save));
  return isSaved ? file.path : undefined;
}

/** Returns the paths of the files that are now usable. The files only save time, so a failure just leaves one out. */
export async function saveCodes(path: string, contract: Schema, least = LEAST_NUMBERS): Promise<string[]> {
  const [kernel, limits] = [kernelOnNode({}), DEFAULT_LIMITS];
  removeOrphanedCodesFiles(path);
  let engine: SqliteEngine | undefined;
  try {
    engine = new SqliteEngine(await openReadOnly(path), true, NO_EXTRAS, contract, kernel);
    return await engine.transact(function* (source) {
      const saved: string[] = [];
      for (const matrix of contract.matrices.filter((each) => isLive(source, each))) {
        const dimensions = yield* readDimensions(source, matrix, limits);
        const file = dimensions && saveMatrix(snapshotOf(source), matrix, dimensions, least);
        if (file) saved.push(file);
      }
      return saved;
    });
  } catch (error) {
    if (error instanceof AlgebraError) return [];
    throw error;
  } finally {
    await engine?.close();
  }
}
