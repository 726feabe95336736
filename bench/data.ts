/** Seeded matrices, stored once as SQLite for us and as raw float32 for the peers. */
import { closeSync, existsSync, openSync, readSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { load } from 'sqlite-vec';
import { blob, buildDatabase, DATA } from '../fixtures/files.js';
import { type Random, seeded } from '../fixtures/random.js';
import type { Contract } from '../src/index.js';

export interface Shape {
  readonly rows: number;
  readonly dimensions: number;
  /** True for rows that are shaped like learned embeddings, and false for Gaussian ones. */
  readonly likeEmbeddings: boolean;
}

export const contract = {
  R: { kind: 'relation', relation: 'documents', key: 'docno', columns: ['bucket'], time: 'time' },
  E: { kind: 'matrix', relation: 'embeddings', key: 'docno', columns: 'vector' },
  half: { kind: 'mask', relation: 'documents', key: 'docno', selector: { coin: 1 } },
  few: { kind: 'mask', relation: 'documents', key: 'docno', selector: { bucket: 7 } },
  w: { kind: 'weight', relation: 'documents', key: 'docno', columns: 'rating' },
} as const satisfies Contract;

export function nameOf({ rows, dimensions, likeEmbeddings }: Shape): string {
  return `${rows >= 1e6 ? `${rows / 1e6}M` : `${rows / 1e3}k`} × ${dimensions}${likeEmbeddings ? ', embeddings' : ', Gaussian'}`;
}

function normalised(values: Float64Array): Float32Array {
  const length = Math.sqrt(values.reduce((sum, x) => sum + x * x, 0));
  return new Float32Array(values.map((x) => x / length));
}

/** Turns a vector into a random basis, in place, by rounds of plane rotations between dimensions that are paired at random. */
function rotation(dimensions: number, { uniform }: Random): (values: Float64Array) => Float64Array {
  const rounds = Array.from({ length: Math.ceil(Math.log2(dimensions)) + 2 }, () => {
    const keys = Array.from({ length: dimensions }, uniform);
    return Int32Array.from(keys.keys()).sort((a, b) => keys[a]! - keys[b]!);
  });
  return (values) => {
    for (const order of rounds) {
      for (let i = 1; i < dimensions; i += 2) {
        const a = values[order[i - 1]!]!;
        const b = values[order[i]!]!;
        values[order[i - 1]!] = (a + b) * Math.SQRT1_2;
        values[order[i]!] = (a - b) * Math.SQRT1_2;
      }
    }
    return values;
  };
}

const TOPICS = 1000;

/**
 * Unit vectors, which are Gaussian or shaped like learned embeddings. Half the variance of the latter comes from three
 * topics in random proportions, of which some are far more common than others, and half is the row's own. The variance
 * along the j-th principal axis is proportional to 1 / (j + 10), and all rows share an offset as long as the rest.
 */
export function vectors({ dimensions, likeEmbeddings }: Shape, random: Random): () => Float32Array {
  const gaussian = (from: Random): Float64Array => new Float64Array(dimensions).map(from.normal);
  if (!likeEmbeddings) return () => normalised(gaussian(random));
  const fixed = seeded(1);
  const topics = Array.from({ length: TOPICS }, () => gaussian(fixed));
  const spread = normalised(new Float64Array(dimensions).map((_, j) => (j + 10) ** -0.5));
  const offset = normalised(gaussian(fixed));
  const rotate = rotation(dimensions, fixed);
  return () => {
    const values = gaussian(random);
    for (const share of normalised(new Float64Array(3).map(() => -Math.log(1 - random.uniform())))) {
      const topic = topics[Math.floor(TOPICS * random.uniform() ** 2)]!;
      for (let j = 0; j < dimensions; j++) values[j]! += share * topic[j]!;
    }
    for (let j = 0; j < dimensions; j++) values[j] = offset[j]! + Math.SQRT1_2 * spread[j]! * values[j]!;
    return normalised(rotate(values));
  };
}

export interface Dataset extends Shape {
  readonly database: string;
  /** The rows in id order, as little-endian float32. */
  readonly raw: string;
}

export const NOW = Date.UTC(2026, 0, 1);

/** The dataset's files, built on first use under .data/bench. */
export function dataset(shape: Shape): Dataset {
  const stem = join(DATA, 'bench', `${shape.rows}x${shape.dimensions}${shape.likeEmbeddings ? '-embeddings' : ''}`);
  const files = { ...shape, database: `${stem}.db`, raw: `${stem}.f32` };
  if (existsSync(files.database) && existsSync(files.raw)) return files;
  buildDatabase(files.database, contract, (db) => {
    load(db);
    db.exec(`
      create table embeddings(docno integer primary key, vector blob);
      create table documents(docno integer primary key, bucket integer, coin integer, rating real, time integer);
      create virtual table knn using vec0(vector float[${shape.dimensions}] distance_metric = cosine);`);
    const [addVector, addDocument] = [
      db.prepare('insert into embeddings values (?, ?)'),
      db.prepare('insert into documents values (?, ?, ?, ?, ?)'),
    ];
    const { uniform } = seeded(2);
    const next = vectors(shape, seeded(3));
    const raw = openSync(files.raw, 'w');
    for (let id = 0; id < shape.rows; id++) {
      const bytes = blob(next());
      addVector.run(id, bytes);
      addDocument.run(
        id,
        Math.floor(100 * uniform()),
        Math.round(uniform()),
        0.5 + uniform(),
        Math.floor(NOW - 3e10 * uniform()),
      );
      writeSync(raw, bytes);
    }
    closeSync(raw);
    db.exec('insert into knn(rowid, vector) select docno, vector from embeddings');
  });
  return files;
}

export function readRaw({ raw, rows, dimensions }: Dataset): Float32Array {
  const values = new Float32Array(rows * dimensions);
  const file = openSync(raw, 'r');
  for (let at = 0; at < values.length; at += 2 ** 26) readSync(file, values.subarray(at, at + 2 ** 26));
  closeSync(file);
  return values;
}

/** The two queries of one contrastive search, and `a - 0.5·b` for the peers that take one vector. */
export interface Search {
  readonly a: Float32Array;
  readonly b: Float32Array;
  readonly folded: Float32Array;
}

/** Searches from the rows' own distribution. Each contender gets the same sequence, and none sees a search twice. */
export function searches(shape: Shape): (index: number) => Search {
  const next = vectors(shape, seeded(4));
  const made: Search[] = [];
  return (index) => {
    while (made.length <= index) {
      const [a, b] = [next(), next()];
      made.push({ a, b, folded: a.map((x, j) => x - 0.5 * b[j]!) });
    }
    return made[index]!;
  };
}
