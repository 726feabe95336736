import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { algebra } from '../support/commands.js';
import { failure } from '../support/corpora.js';
import { indexFiles } from '../support/index-files.js';

const DATES = 'id,text,added\n1,a,03/04/2026';

test('the library names options as code writes them', async () => {
  const { add } = await indexFiles({ 'dates.csv': DATES, 'skus.csv': 'sku,text\n1,a' });
  expect((await failure(add('dates.csv'))).hint).toBe(
    "Pass dateOrder: 'dmy' if the day comes first, or dateOrder: 'mdy' if the month does.",
  );
  expect((await failure(add('skus.csv'))).hint).toContain(
    'Name one with the option id, or number the rows with id: false.',
  );
  expect((await failure(add('skus.csv', { id: 'sku', time: 'when' }))).message).toBe(
    'The option time names when, and there is no such field.',
  );
});

test('the command names its flags, in index and in eval', async () => {
  const { at, add } = await indexFiles({ 'dates.csv': DATES });
  expect((await algebra(['index', at('other.db'), at('dates.csv')])).stderr).toContain('Pass --date-order dmy if');
  await add('dates.csv', { dateOrder: 'dmy' });
  writeFileSync(at('queries.tsv'), 'q1\ta');
  const judged = ['--queries', at('queries.tsv'), '--qrels', at('queries.tsv'), '--encoding', 'none'];
  expect((await algebra(['eval', at('n.db'), 'kw($q)', ...judged])).stderr).toContain(
    'Name its encoding with --encoding',
  );
});
