import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';
import { plant } from './properties/faults.js';

/** Each of these modes runs the tests that every engine must pass on one engine. */
const MODE_ENGINES = { clickhouse: 'clickhouse', chdb: 'chdb', pglite: 'postgres' };
const ON_EVERY_ENGINE = ['test/conformance/*.test.ts', 'properties/laws/{servers,metrics}.test.ts'];
/** These need a server, a browser or the npm registry, so each has a mode of its own, and `npm test` leaves them out. */
const APART = {
  clickhouse: 'test/engines/clickhouse',
  postgres: 'test/engines/postgres/server',
  package: 'test/package',
  browser: 'test/browser',
};
const SLOW = 'test/**/*.slow.test.ts';
const LAWS = 'properties/laws/*.test.ts';
const MANUAL = 'test/manual/**/*.test.ts';

/** `npm test` runs the tests by example, and a tenth of each property's cases. `--mode laws` runs all the cases. */
const DEFAULT_PROJECTS = [
  {
    name: 'examples',
    include: ['test/**/*.test.ts'],
    exclude: [SLOW, MANUAL, ...Object.values(APART).map((directory) => `${directory}/**`)],
    env: { DEFAULT_ENGINES: 'kernel,sql,memory' },
  },
  {
    name: 'properties',
    include: [LAWS],
    exclude: ['properties/laws/generators.test.ts'],
    env: { PROPERTY_SCALE: process.env.PROPERTY_SCALE ?? '0.1' },
  },
].map((test) => ({ extends: true, test }));

export default defineConfig(({ mode }) => ({
  plugins: process.env.PLANT ? [plant(process.env.PLANT)] : [],
  test: {
    include:
      {
        laws: [LAWS],
        manual: [MANUAL],
        faults: ['test/**/*.test.ts', LAWS],
        clickhouse: [...ON_EVERY_ENGINE, 'test/compiler/golden.test.ts', `${APART.clickhouse}/*.test.ts`],
        chdb: [...ON_EVERY_ENGINE, `${APART.clickhouse}/{times,catalog,settings,current-rows,current/*}.test.ts`],
        postgres: [`${APART.postgres}/*.test.ts`],
        browser: [`${APART.browser}/*.test.ts`],
        pglite: ['test/conformance/*.test.ts'],
        slow: [SLOW],
        package: [`${APART.package}/*.test.ts`],
      }[mode] ?? [],
    // The key of this cache does not include the planted fault.
    fsModuleCache: !process.env.PLANT,
    projects: mode === 'test' ? DEFAULT_PROJECTS : undefined,
    env: Object.hasOwn(MODE_ENGINES, mode) ? { TEST_ENGINE: MODE_ENGINES[mode] } : {},
    globalSetup:
      {
        clickhouse: ['test/support/cluster-setup.ts'],
        postgres: ['test/support/postgres-setup.ts'],
        package: ['test/package/pack.ts'],
      }[mode] ?? [],
    // The default leaves one core idle, which on a machine with two would double the time.
    maxWorkers: Math.min(availableParallelism(), 8),
    // A commit by one file's tests would change the snapshots that another's compare.
    fileParallelism: mode !== 'postgres',
    testTimeout: (mode === 'package' ? 1_200_000 : 180_000) * Math.max(Number(process.env.PROPERTY_SCALE ?? 1), 1),
    hookTimeout: 600_000,
  },
}));
