import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { algebraJson } from '../support/commands.js';
import { manyRows, scratch } from '../support/corpora.js';

test('100,000 records index under a heap smaller than their text and vectors', async () => {
  const at = scratch();
  writeFileSync(at('a.csv'), manyRows(100_000));
  expect(
    await algebraJson(['index', at('n.db'), at('a.csv')], { env: { NODE_OPTIONS: '--max-old-space-size=48' } }),
  ).toMatchObject({ added: 100_000 });
  expect((await algebraJson(['query', at('n.db'), 'top(1, kw(99999))'])).rows).toMatchObject([{ id: '99999' }]);
});
