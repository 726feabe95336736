import { EventEmitter, once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { open } from '../../../src/index.js';
import { IS_CURRENT, idsOf, matrixOn, twoNodes } from '../../support/cluster-engine.js';
import { failure, range } from '../../support/corpora.js';

describe.runIf(!IS_CURRENT)('a statement that would never end', () => {
  const contract = {
    E: { ...matrixOn('endless'), dimensions: 2 },
    F: { ...matrixOn('small'), dimensions: 2 },
    m: { kind: 'mask', relation: 'endless', key: 'id', selector: { id: -1 } },
  };

  async function endless(user = 'default') {
    const server = await twoNodes();
    const columns = '(id Int64, v Array(Float32))';
    await server.onBoth(
      `create view if not exists counting as
        select toInt64(number) + sleep(0.02) as id, [toFloat32(1), toFloat32(number)] as v from system.numbers`,
      `create table if not exists endless ${columns} engine = Distributed(pair, ${server.database}, counting)`,
      'create table if not exists small engine = Memory as select toInt64(1) as id, [toFloat32(1), toFloat32(0)] as v',
    );
    const listing = `select count() from system.processes where (query like '%endless%' or query like '%counting%') and query not like '%system%'`;
    const running = () => Promise.all([0, 1].map(async (node) => Number(await server.on(node, listing))));
    return {
      corpus: await server.open(contract, user),
      /** Waits until so many of these statements are running on each server. */
      untilRunning: (...counts: number[]) => expect.poll(running, { timeout: 30_000 }).toEqual(counts),
    };
  }

  test.each([
    ['a scan', 'default', (corpus, signal) => corpus.run('top(1, E @ [1, 0])', { signal })],
    ['a scan', 'readonly2', (corpus, signal) => corpus.run('top(1, E @ [1, 0])', { signal })],
    ['a mask', 'default', (corpus, signal) => corpus.run('top(1, m ▷ F @ [1, 0])', { signal })],
    ['sql', 'default', (corpus, signal) => corpus.sql('select max(id) from endless', { signal })],
  ])('is stopped on every shard by its signal: %s, as %s', async (_, user, start) => {
    const { corpus, untilRunning } = await endless(user);
    const controller = new AbortController();
    const error = failure(start(corpus, controller.signal));
    await untilRunning(1, 1);
    controller.abort(new Error('enough'));
    expect((await error).message).toBe('enough');
    await untilRunning(0, 0);
    expect(await idsOf(corpus, 'F @ [1, 0]')).toEqual([1]);
  });

  test('is stopped alone, and the others by close, also those that wait for a connection', async () => {
    const { corpus, untilRunning } = await endless();
    const controller = new AbortController();
    const first = failure(corpus.run('top(1, E @ [1, 0])', { signal: controller.signal }));
    const second = failure(corpus.run('top(1, E @ [1, 0])'));
    await untilRunning(2, 2);
    controller.abort();
    await first;
    await untilRunning(1, 1);

    const others = range(12).map(() => failure(corpus.run('top(1, E @ [1, 0])')));
    await untilRunning(10, 10);
    await corpus.close();
    for (const error of await Promise.all([second, ...others])) expect(error.code).toBe('closed');
    await untilRunning(0, 0);
  });

  test('is stopped though the first KILL reaches the server before it', async () => {
    const { untilRunning } = await endless();
    const url = new URL((await twoNodes()).url);
    const controller = new AbortController();
    const events = new EventEmitter();
    // This proxy aborts the scan as it passes, and holds it back until a KILL has been answered.
    const proxy = createServer(async (request, response) => {
      const body = await text(request);
      const isScan = body.includes('arraySum');
      if (isScan) {
        controller.abort();
        await once(events, 'killed');
      }
      const reply = await fetch(`http://${url.host}${request.url}`, { method: 'POST', body });
      const answer = await reply.text();
      if (isScan) events.emit('ended', answer);
      else if (body.startsWith('kill')) events.emit('killed');
      response.writeHead(reply.status).end(answer);
    }).listen(0, '127.0.0.1');
    onTestFinished(() => void proxy.close());
    await once(proxy, 'listening');

    const corpus = await open(`clickhouse://127.0.0.1:${proxy.address().port}${url.pathname}`, contract);
    onTestFinished(() => corpus.close());
    const ended = once(events, 'ended');
    await failure(corpus.run('top(1, E @ [1, 0])', { signal: controller.signal }));
    expect(String(await ended)).toMatch(/cancelled/i);
    await untilRunning(0, 0);
  });
});
