/** Run in a fresh process by bench/suites.ts: what it costs, in time and in memory, to load a matrix and search it. */
import { setTimeout as sleep } from 'node:timers/promises';
import { open } from '../src/index.js';
import { contract, type Dataset, searches } from './data.js';
import { CONTRAST } from './ours.js';

const data: Dataset = JSON.parse(process.argv[2]!);
const search = searches(data);

async function resident(): Promise<number> {
  for (let i = 0; i < 3; i++) {
    globalThis.gc?.();
    await sleep(100);
  }
  return process.memoryUsage.rss();
}

const before = await resident();
const start = performance.now();
const corpus = await open(data.database, contract);
const run = (index: number): Promise<unknown> =>
  corpus.run(`top(10, ${CONTRAST})`, { backend: 'kernel', params: { ...search(index) } });
await run(0);
const milliseconds = performance.now() - start;
for (let index = 1; index <= 100; index++) await run(index);
console.log(JSON.stringify({ milliseconds, bytes: (await resident()) - before }));
await corpus.close();
