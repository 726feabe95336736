/** `algebraic-retrieval/memory` in Chromium, bundled as an app would bundle it. */
import { expect, test } from 'vitest';
import { bundle, inChromium } from '../../bench/browser-chromium.js';
import { searches } from './searches.js';

const FILES = {
  'searches.js': bundle("export * from './test/browser/searches.js'"),
  'report.js': `import { searches } from './searches.js';
    export const report = async () => ({ isolated: crossOriginIsolated, shared: typeof SharedArrayBuffer, found: await searches() });`,
  'worker.js': `import { report } from './report.js';
    report().then((result) => postMessage(result), (error) => postMessage(String(error)));`,
};

const onNode = await searches();

test('the searches find rows, and the kernel screens most of the others out', () => {
  expect(onNode.answers.map(({ rows, backend }) => [rows.length >= 5, backend])).toEqual(
    Array(15).fill([true, 'kernel']),
  );
  // A runtime that could not run the kernel would settle all 9,000 rows, and so differ from this.
  expect(onNode.answers[0].settled).toBeLessThan(900);
  expect([0, 5, 10].map((i) => onNode.answers[i].rows.some(({ id, score }) => id === 3 && score === 1))).toEqual([
    false,
    true,
    false,
  ]);
  expect(onNode).toMatchObject({ overlapping: ['short', 'long'], refusal: 'bad_sql' });
});

test.each([
  ['a page', "import('/report.js').then(({ report }) => report())"],
  [
    'a worker',
    `new Promise((resolve, onerror) =>
      Object.assign(new Worker('/worker.js', { type: 'module' }), { onmessage: ({ data }) => resolve(data), onerror }))`,
  ],
])('%s with no cross-origin isolation gives the bits that Node gives', async (_, script) => {
  const report = await inChromium(FILES, (page) => page.evaluate(script));
  expect(report).toEqual({ isolated: false, shared: 'undefined', found: onNode });
});

test('a page whose policy forbids WebAssembly gives the same rows, by scoring them all', async () => {
  const files = {
    ...FILES,
    'index.html': `<!doctype html><meta http-equiv="Content-Security-Policy" content="default-src 'self'">
      <script type="module" src="main.js"></script>`,
    'main.js': "import { searches } from './searches.js'; self.found = searches();",
  };
  const { answers } = await inChromium(files, (page) => page.evaluate('found'));
  expect(answers.map(({ rows }) => rows)).toEqual(onNode.answers.map(({ rows }) => rows));
  expect(answers[0].settled).toBe(9000);
});
