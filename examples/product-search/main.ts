/**
 * Serves GET /products?q=&brand=&tag=&maxPrice=&sort=&page= on loopback. After `npm run build`, run
 * `npx tsx examples/product-search/main.ts`. PORT sets the port.
 */
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { AlgebraError } from 'algebraic-retrieval';
import { products } from './products.js';
import { type Search, searcherOf } from './search.js';

class BadRequest extends Error {}

function searchIn(query: URLSearchParams): Search {
  const [page, sort] = [Number(query.get('page') ?? 1), query.get('sort') ?? 'relevance'];
  const maxPrice = query.get('maxPrice') ? Number(query.get('maxPrice')) : undefined;
  if (!Number.isInteger(page) || page < 1 || page > 1000)
    throw new BadRequest('page must be a whole number from 1 to 1000.');
  if (sort !== 'relevance' && sort !== 'price') throw new BadRequest('sort must be relevance or price.');
  if (!Number.isFinite(maxPrice ?? 0)) throw new BadRequest('maxPrice must be a number.');
  return { q: query.get('q')?.trim(), brands: query.getAll('brand'), tags: query.getAll('tag'), maxPrice, sort, page };
}

const search = await searcherOf(products);

const server = createServer(async (request, response) => {
  const reply = (status: number, body: object) =>
    response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
  const [path, ...query] = (request.url ?? '').split('?');
  if (request.method !== 'GET' || path !== '/products') return reply(404, { error: 'Try GET /products?q=jacket.' });
  try {
    reply(200, await search(searchIn(new URLSearchParams(query.join('?')))));
  } catch (error) {
    // The corpus refuses a search that is over one of its limits, such as one with too many words.
    if (error instanceof BadRequest || error instanceof AlgebraError) return reply(400, { error: error.message });
    console.error(error);
    reply(500, { error: 'The search failed.' });
  }
});

server.listen(Number(process.env.PORT ?? 3000), '127.0.0.1', () =>
  console.log(`http://127.0.0.1:${(server.address() as AddressInfo).port}/products`),
);
