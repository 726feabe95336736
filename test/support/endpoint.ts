import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { hashEmbedding } from '../../src/index.js';

/**
 * An embeddings API on loopback. It lists its vectors in reverse, so that only their indexes give the order.
 *
 * @param intercept Returns true if it has dealt with the request itself.
 */
export async function embeddingServer(intercept = (_response, _count: number, _request) => false) {
  const requests = [];
  const server = createServer(async (request, response) => {
    const body = await json(request);
    const seen = { ...body, url: request.url, authorization: request.headers.authorization, time: Date.now() };
    if (intercept(response, requests.push(seen), seen)) return;
    const data = body.input.map((text, index) => ({
      index,
      embedding: [...hashEmbedding(text, body.dimensions ?? 16)],
    }));
    response.end(JSON.stringify({ data: data.reverse() }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  return { url: `http://127.0.0.1:${server.address().port}/v1`, requests };
}
