/** Product search with filters, facets and paging, over an array. */
import { and, fromRecords, kw, order, rows, top, when } from 'algebraic-retrieval';
import type { Product } from './products.js';

const PAGE_SIZE = 5;

export interface Search {
  q?: string;
  brands: string[];
  tags: string[];
  maxPrice?: number;
  sort: 'relevance' | 'price';
  /** Pages count from 1. */
  page: number;
}

export async function searcherOf(products: Product[]) {
  const corpus = await fromRecords(products, { id: 'sku', text: ['name', 'description'], limits: { words: 32 } });
  const { R } = corpus.operands;

  return async ({ q, brands, tags, maxPrice, sort, page }: Search) => {
    // Without words, every product matches. One that is in stock counts double, or with no words, comes first.
    const matches = q
      ? when(R.inStock.eq(true), 2, 1).times(kw(q, { mode: 'web' }))
      : when(R.inStock.eq(true), 1, 0).boost(rows());
    const anyBrand = and(
      maxPrice === undefined ? undefined : R.price.lte(maxPrice),
      ...tags.map((tag) => R.tags.eq(tag)),
    ).restrict(matches);
    const found = brands.length > 0 ? R.brand.in(brands).restrict(anyBrand) : anyBrand;

    const result = await corpus.run(top(PAGE_SIZE, sort === 'price' ? order(R.price, found) : found), {
      offset: (page - 1) * PAGE_SIZE,
      select: ['name', 'price', 'inStock'],
    });
    const total = await corpus.count(found);
    return {
      total,
      page,
      pages: Math.ceil(total / PAGE_SIZE),
      products: result.rows.map(({ id, name, price, inStock }) => ({ sku: id, name, price, inStock })),
      // The brands are counted without their own filter, so that a shopper sees what choosing another would add.
      facets: { ...(await corpus.facets(anyBrand, ['brand'])), ...(await corpus.facets(found, ['category', 'tags'])) },
    };
  };
}
