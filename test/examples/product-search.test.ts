import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { products } from '../../examples/product-search/products.js';
import { project } from '../support/commands.js';
import { page } from '../support/docs.js';

const NAMES = ['main.ts', 'products.ts', 'search.ts'];
const files = project(Object.fromEntries(NAMES.map((name) => [name, page(`examples/product-search/${name}`)])));
let server: ChildProcess;
let url: string;

beforeAll(async () => {
  expect(await files.tsc()).toBe('');
  server = spawn(process.execPath, ['main.js'], {
    cwd: files.folder,
    env: { PORT: '0' },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  url = String((await once(server.stdout, 'data'))[0]).trim();
});
afterAll(() => {
  server?.kill();
  files[Symbol.dispose]();
});

const get = async (query: string) => (await fetch(`${url}?${query}`)).json();
const skus = (some) => some.map(({ sku }) => sku);

test('the pages of a search join up to its matches, with the products in stock first', async () => {
  const pages = await Promise.all([1, 2, 3, 4].map((number) => get(`q=jackets&page=${number}`)));
  expect(pages.map(({ total, pages, products }) => [total, pages, products.length])).toEqual(
    [5, 5, 2, 0].map((size) => [12, 3, size]),
  );
  const found = pages.flatMap((each) => each.products);
  expect(skus(found).sort()).toEqual(skus(products.filter(({ name }) => name.includes('jacket'))).sort());
  expect(found.map(({ inStock }) => inStock)).toEqual([...Array(10).fill(true), false, false]);
});

test('filters narrow the rows and the facets, and the brands are counted without their own filter', async () => {
  const found = await get('tag=waterproof&maxPrice=145&brand=Brook&sort=price');
  expect(found.products.map(({ name, price }) => `${name} ${price}`)).toEqual([
    'Brook green rain jacket 105',
    'Brook red rain jacket 106',
    'Brook green hiking boots 145',
  ]);
  const counts = (name: string) => found.facets[name].map(({ value, count }) => `${value} ${count}`);
  expect(['brand', 'category', 'tags'].map(counts)).toEqual([
    ['Alder 4', 'Brook 3', 'Cairn 2'],
    ['clothing 2', 'shoes 1'],
    ['waterproof 3', 'warm 1'],
  ]);
  expect([(await get('')).total, (await get('q=down+-jacket')).total]).toEqual([36, 6]);
});

test.each(['page=0', 'sort=name', 'maxPrice=low', `q=${'a+'.repeat(40)}`])(
  'a bad request is refused: %#',
  async (query) => {
    expect((await fetch(`${url}?${query}`)).status).toBe(400);
  },
);
