/** A seeded table of products as an app would keep it: text, a few columns, JSON, tags, a link and the vector. */
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { blob, buildDatabase, DATA } from '../../fixtures/files.js';
import { seeded } from '../../fixtures/random.js';
import type { Contract } from '../../src/index.js';
import { vectors } from '../data.js';
import { zipfWords } from './words.js';

export const DIMENSIONS = 384;
/** Each brand, tag and region belongs to about 1% of the products. */
export const [BRANDS, TAGS, REGIONS] = [100, 300, 100];
export const MAX_PRICE = 1000;
const MAKERS = 2000;

export const contract = {
  R: {
    kind: 'relation',
    relation: 'products',
    key: 'id',
    columns: ['price', 'stock', 'meta', 'tags', 'maker_id'],
    types: { meta: 'json', tags: 'list' },
    text: 'text',
    group: 'series',
    position: 'position',
    fts: 'products_fts',
  },
  E: { kind: 'matrix', relation: 'products', key: 'id', columns: 'vector' },
  maker: { kind: 'link', relation: 'makers', key: 'id', from: 'maker_id', columns: ['region'] },
} as const satisfies Contract;

const TABLES = `
  create table makers(id integer primary key, region text);
  create table products(id integer primary key, text text, price real, stock integer, series integer, position integer,
    meta text, tags text, maker_id integer, vector blob);
  create table visits(id integer primary key, page text);
  create virtual table products_fts using fts5(text, content = products, content_rowid = id);`;

const KEYWORD_INDEX = `
  insert into products_fts(products_fts) values ('rebuild');
  create trigger products_inserted after insert on products begin
    insert into products_fts(rowid, text) values (new.id, new.text);
  end;`;

export interface Products {
  readonly rows: number;
  readonly database: string;
  /** The vectors in id order, as little-endian float32. */
  readonly raw: string;
}

/** The files of a table of this size, built on first use under .data/bench. */
export function products(rows: number): Products {
  const stem = join(DATA, 'bench', `products-${rows}`);
  const files = { rows, database: `${stem}.db`, raw: `${stem}.f32` };
  if (existsSync(files.database) && existsSync(files.raw)) return files;
  buildDatabase(files.database, contract, (db) => {
    db.exec(TABLES);
    const addMaker = db.prepare('insert into makers values (?, ?)');
    for (let id = 0; id < MAKERS; id++) addMaker.run(id, `region${id % REGIONS}`);

    const { uniform } = seeded(5);
    const below = (count: number): number => Math.floor(count * uniform());
    const nextWord = zipfWords(seeded(6));
    const nextVector = vectors({ rows, dimensions: DIMENSIONS, likeEmbeddings: false }, seeded(7));
    const matrix = new Float32Array(rows * DIMENSIONS);
    const add = db.prepare('insert into products values (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)');
    for (let id = 0; id < rows; id++) {
      const text = Array.from({ length: 20 + below(41) }, nextWord).join(' ');
      const meta = JSON.stringify({ brand: `brand${below(BRANDS)}`, weight: below(5000) });
      const tags = JSON.stringify([0, 1, 2].map(() => `tag${below(TAGS)}`));
      const [price, stock] = [below(100 * MAX_PRICE) / 100, below(500)];
      const vector = nextVector();
      matrix.set(vector, id * DIMENSIONS);
      add.run(id, text, price, stock, Math.floor(id / 10), id % 10, meta, tags, below(MAKERS), blob(vector));
    }
    db.exec(KEYWORD_INDEX);
    writeFileSync(files.raw, matrix);
  });
  return files;
}
