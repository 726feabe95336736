import { describe, expect, test } from 'vitest';
import { agreement, CASES, TIED, TOLERANCE, tiedPair } from '../../../fixtures/vaswani/compare.js';
import { LISTINGS, openListings } from '../../../fixtures/vaswani/listings.js';
import { vaswani } from '../../support/vaswani.js';

const path = vaswani();

describe.skipIf(!path)("the paper's SQL listings", () => {
  test.each(Object.keys(LISTINGS))('%s finds the same rows', (name) => {
    const listings = openListings(path);
    const rows = listings.run(name);
    listings.close();
    const { sameIds, greatestDifference } = agreement(
      rows,
      CASES.find((each) => each.name === name),
    );
    expect(sameIds).toBe(true);
    expect(greatestDifference).toBeLessThanOrEqual(TOLERANCE);
    if (name.startsWith('contrastive')) expect(tiedPair(rows)).toEqual(TIED.toReversed());
  });
});
