import * as fc from 'fast-check';
import { POOLS } from '../compiler/check/pools.js';
import { THRESHOLDS } from '../compiler/thresholds.js';

const SCALE = Number(process.env.PROPERTY_SCALE ?? 1);

/** A pass with fewer cases checks each law, but cannot be expected to reach every operator, rule and code path. */
export const IS_FULL_PASS = SCALE >= 1;

/** Fixed seeds by default. PROPERTY_SEED picks another, and PROPERTY_SCALE multiplies the number of cases. */
export function runs(count: number) {
  return {
    seed: Number(process.env.PROPERTY_SEED ?? 20261218),
    numRuns: Math.ceil(count * SCALE),
    // A planted fault needs only to be found, and shrinking on a server takes minutes.
    endOnFailure: Boolean(process.env.PLANT ?? process.env.PROPERTY_NO_SHRINK),
    // The script that plants faults reads the report, which must say whether an assertion failed or the code crashed.
    ...(process.env.PLANT && { noDefaultPlugins: true, plugins: [fc.defaultReporter({ includeErrorInReport: true })] }),
  };
}

type Sizes = Partial<typeof THRESHOLDS & Record<keyof typeof POOLS, number>>;

/** Sets some thresholds and default pools while `use` runs. Nothing else may run in this process meanwhile. */
export async function withSizes<T>(sizes: Sizes, use: () => T | Promise<T>): Promise<T> {
  const saved = [{ ...THRESHOLDS }, { ...POOLS }];
  for (const [name, size] of Object.entries(sizes)) {
    const owner = [THRESHOLDS, POOLS].find((each) => name in each);
    if (!owner) throw new Error(`There is no threshold or pool ${name}.`);
    owner[name] = size;
  }
  try {
    return await use();
  } finally {
    Object.assign(THRESHOLDS, saved[0]);
    Object.assign(POOLS, saved[1]);
  }
}
