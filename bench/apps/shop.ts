/** The table of products as a running app has it: loaded, and perhaps written to by another connection. */
import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdtempSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import Database from 'better-sqlite3';
import { load } from 'sqlite-vec';
import { blob } from '../../fixtures/files.js';
import { sidecarOf } from '../../src/contract/file.js';
import { type Corpus, open } from '../../src/index.js';
import { COMMAND } from '../startup.js';
import { contract, DIMENSIONS, type Products } from './products.js';

export type Shop = Corpus<typeof contract>;

/** Opens the corpus and loads its matrix, as an app that has been running for a while has done. */
export async function openLoaded(database: string): Promise<Shop> {
  const corpus = await open(database, contract);
  await corpus.run('top(10, E @ $q)', { params: { q: new Float32Array(DIMENSIONS).fill(1) }, backend: 'kernel' });
  return corpus;
}

/** A copy of the products in a folder of its own, and a connection that writes to it. */
export class WritableShop {
  readonly folder: string;
  private readonly writer: Database.Database;
  private corpus: Shop | undefined;

  constructor({ database }: Products) {
    this.folder = mkdtempSync(join(dirname(database), 'writes-'));
    const copy = join(this.folder, 'products.db');
    copyFileSync(database, copy);
    copyFileSync(sidecarOf(database), sidecarOf(copy));
    this.writer = new Database(copy);
    this.writer.pragma('journal_mode = wal');
    load(this.writer);
  }

  async open(isTracked: boolean): Promise<Shop> {
    if (isTracked) execFileSync(process.execPath, [COMMAND, 'track', this.writer.name], { stdio: 'pipe' });
    this.corpus = await openLoaded(this.writer.name);
    return this.corpus;
  }

  addProduct(id: number, vector: Float32Array): void {
    this.writer.prepare("insert into products values (?, 'new', 1, 1, -1, 0, '{}', '[]', 0, ?)").run(id, blob(vector));
  }

  addVisit(): void {
    this.writer.exec("insert into visits(page) values ('home')");
  }

  nearestByHand(query: Float32Array): unknown[] {
    const nearest = this.writer.prepare('select id from products order by vec_distance_cosine(vector, ?) limit 10');
    return nearest.pluck().all(blob(query));
  }

  async remove(): Promise<void> {
    await this.corpus?.close();
    this.writer.close();
    rmSync(this.folder, { recursive: true, force: true });
  }
}
