import { expect, test } from 'vitest';
import { DEFAULT_COLLECTION, hasCollection } from '../../fixtures/vaswani/database.js';
import { measureQuality, PYTERRIER_BM25 } from '../../fixtures/vaswani/quality.js';
import { scratch } from '../support/corpora.js';
import { tablesOf } from '../support/docs.js';

test.skipIf(!hasCollection(DEFAULT_COLLECTION) && !process.env.REQUIRE_VASWANI)(
  "the manual's figures for Vaswani are the product's, and tuned feedback beats Terrier's BM25",
  async () => {
    const rows = [];
    for await (const row of measureQuality(DEFAULT_COLLECTION, scratch()())) rows.push(row);
    const shown = tablesOf('docs/evaluation.md').find(([row]) => 'setup' in row);
    const embedderRows = tablesOf('docs/evaluation.md').find(([row]) => 'vectors' in row);
    const embedders = ['words', 'hash'];
    for (const embedder of embedders) {
      const { 1: alone, 2: fused } = Object.values(embedderRows.find(({ vectors }) => vectors.includes(embedder)));
      expect([alone, fused]).toEqual(rows.filter(({ setup }) => setup === embedder).map(({ ndcg }) => ndcg.toFixed(3)));
    }
    expect(shown.slice(0, -1)).toEqual(
      rows
        .filter(({ setup }) => !embedders.includes(setup))
        .map(({ setup, program, map, ndcg }) => ({
          setup,
          program,
          MAP: map.toFixed(4),
          'nDCG@10': ndcg?.toFixed(4) ?? '',
        })),
    );
    expect(rows.find(({ setup, program }) => setup === 'lsa' && program === 'similar($q)').ndcg).toBeGreaterThan(0.25);
    expect(rows.find(({ setup }) => setup === 'PostgreSQL bm25').map).toBeGreaterThan(0.28);
    expect(rows.at(-1).map).toBeGreaterThan(PYTERRIER_BM25);
  },
  1_200_000,
);
