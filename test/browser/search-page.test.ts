import { expect, test } from 'vitest';
import { bundle, inChromium } from '../../bench/browser-chromium.js';
import { project } from '../support/commands.js';
import { page as textOf } from '../support/docs.js';

const FOLDER = 'examples/search-page';

test('the search page compiles with no types of Node', async () => {
  const names = ['main.ts', 'worker.ts', 'recipes.ts'];
  using files = project(Object.fromEntries(names.map((name) => [name, textOf(`${FOLDER}/${name}`)])));
  expect(await files.tsc('--noEmit', '--types', 'null', '--skipLibCheck', 'false')).toBe('');
});

test('it searches as one types, filters, and marks the matches', async () => {
  const scripts = ['main', 'worker'].map((name) => [`${name}.js`, bundle(`import './${FOLDER}/${name}.ts'`)]);
  await inChromium({ 'index.html': textOf(`${FOLDER}/index.html`), ...Object.fromEntries(scripts) }, async (page) => {
    const shown = (selector: string) =>
      expect.poll(() => page.locator(selector).allTextContents(), { timeout: 20_000 });
    await shown('[role=status]').toEqual(['8 found']);
    await page.getByRole('searchbox').pressSequentially('garlic tom');
    await shown('[role=status]').toEqual(['4 found']);
    await shown('li:first-child :is(h2, mark)').toEqual(['Garlic prawns, 15 minutes', 'garlic', 'tomato']);
    await page.getByLabel('Vegetarian').check();
    await page.getByLabel('30 minutes or less').check();
    await shown('h2').toEqual(['Shakshuka, 25 minutes']);
    await page.getByRole('searchbox').fill('crepe');
    await shown('h2').toEqual(['Crêpes, 20 minutes']);
    await page.getByRole('searchbox').fill('"*');
    await shown('[role=status]').toEqual(['2 found']);
  });
});
