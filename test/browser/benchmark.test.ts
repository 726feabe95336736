import { expect, test } from 'vitest';
import { browser } from '../../bench/browser.js';
import { Report } from '../../bench/report.js';

test("the browser benchmark's answers pass its own checks on a small corpus", async () => {
  const report = new Report();
  await browser(report, 2000);
  expect(String(report).match(/^\| 2k × 384.*Orama/gm)).toHaveLength(6);
});
