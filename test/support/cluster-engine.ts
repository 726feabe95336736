/** The ClickHouse that a test under test/cluster runs on: the two servers, or the embedded current version. */
import { onTestFinished } from 'vitest';
import { open } from '../../src/index.js';
import { clickhouse, SERVERS } from './servers.js';

export const ENGINE = process.env.TEST_ENGINE ?? 'clickhouse';
export const IS_CURRENT = ENGINE === 'chdb';

async function closedAfterTest(opening) {
  const corpus = await opening;
  onTestFinished(() => corpus.close());
  return corpus;
}

/** One server, which is the first node of the cluster if there is one. */
export async function oneNode() {
  const server = await SERVERS[ENGINE]();
  return {
    async execute(...statements: string[]) {
      for (const statement of statements) await server.execute(statement);
    },
    /** The rows of a SELECT, as objects. */
    select: async (statement: string) => JSON.parse(await server.execute(`${statement} format JSON`)).data,
    open: (contract) => closedAfterTest(server.open(contract)),
  };
}

/** The two servers, and the database that both have for this test file. */
export async function twoNodes() {
  const server = await clickhouse();
  return {
    ...server,
    database: new URL(server.url).pathname.slice(1),
    async onBoth(...statements: string[]) {
      for (const statement of statements) for (const node of [0, 1]) await server.on(node, statement);
    },
    open: (contract, user = 'default', options = '') =>
      closedAfterTest(open(`${server.url.replace('//', `//${user}@`)}${options}`, contract)),
  };
}

export const matrixOn = (relation: string) => ({ kind: 'matrix', relation, key: 'id', columns: 'v' });

export const idsOf = async (corpus, program: string) => (await corpus.run(program)).rows.map(({ id }) => id);
