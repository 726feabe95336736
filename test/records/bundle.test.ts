import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { ROOT } from '../../fixtures/files.js';
import { page } from '../support/docs.js';

const { outputFiles, metafile } = buildSync({
  stdin: { contents: "export * from 'algebraic-retrieval/memory'", resolveDir: ROOT },
  bundle: true,
  minify: true,
  format: 'esm',
  platform: 'browser',
  metafile: true,
  write: false,
});
const [{ text, contents }] = outputFiles;

test('the entry for browsers bundles with no Node built-in or global, no SQL builder and no validator', () => {
  expect(Object.values(metafile.outputs)[0].imports).toEqual([]);
  expect(text.match(/\b(?:Buffer|process)\.[a-z]\w*/g)).toBeNull();
  expect(Object.keys(metafile.inputs).filter((path) => /kysely|zod|compiler\/sql|engines\/sqlite/.test(path))).toEqual(
    [],
  );
});

test.each(['README.md', 'docs/arrays.md'])('%s gives its gzipped size, to within 5 KB', (path) => {
  const [, stated] = /about (\d+)\s+KB/.exec(page(path));
  expect(gzipSync(contents).length / 1000).toBeCloseTo(Number(stated), -1);
});
