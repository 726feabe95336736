/** A memory corpus beside Orama, on the main thread of a page in Chromium. browser-page.ts has the searches. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../fixtures/files.js';
import { bundle, findChromium, inChromium } from './browser-chromium.js';
import type { Timing } from './browser-page.js';
import type { Report } from './report.js';

export async function browser(report: Report, rows: number): Promise<void> {
  if (!findChromium()) return report.missing('searches in a browser', 'Chromium is not installed');
  const { version } = JSON.parse(readFileSync(join(ROOT, 'node_modules/@orama/orama/package.json'), 'utf8'));
  const files = { 'measure.js': bundle("export * from './dist/bench/browser-page.js'") };
  const timings = await inChromium(files, (page) => {
    report.peerVersions.add(`Orama ${version}, in Chromium ${page.context().browser()?.version()}`);
    return page.evaluate<Timing[]>(`import('/measure.js').then(({ measure }) => measure(${rows}))`);
  });
  for (const { name, ours, orama } of timings) report.speedup(`${rows / 1000}k × 384, ${name}`, ours, 'Orama', orama);
}
