import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { open } from '../../src/index.js';
import { ALGEBRA, algebraJson } from '../support/commands.js';
import { manyRows, scratch } from '../support/corpora.js';
import { embeddingServer } from '../support/endpoint.js';
import { consistentCount } from '../support/index-files.js';

test('killed at any moment, it leaves a consistent database, and the next run resumes', async () => {
  const at = scratch();
  writeFileSync(at('a.csv'), manyRows(6000));
  let [child, calls, delay] = [undefined, 0, 0];
  // Each kill falls a little later after a reply, so that some land inside the transaction that stores it.
  const { url, requests } = await embeddingServer(
    () => void (++calls === 2 && setTimeout(() => child.kill('SIGKILL'), delay)),
  );
  const [args, env] = [
    ['index', at('n.db'), at('a.csv'), '--embedder', 'openai', '--model', 'm'],
    { ...process.env, OPENAI_BASE_URL: url, OPENAI_API_KEY: '' },
  ];
  let stored = 0;
  for (delay of [0, 15, 20, 25, 30, 40]) {
    [calls, child] = [0, spawn(process.execPath, [ALGEBRA, ...args], { env, stdio: 'ignore' })];
    expect(await once(child, 'exit')).toEqual([null, 'SIGKILL']);
    // A reader, which cannot repair anything, comes first.
    const corpus = await open(at('n.db'));
    const found = (await corpus.run('kw(record)').finally(() => corpus.close())).rows.length;
    expect(found).toBeGreaterThan(stored);
    stored = consistentCount(at('n.db'));
    expect(stored).toBe(found);
  }
  requests.length = 0;
  expect(await algebraJson(args, { env })).toMatchObject({ unchanged: stored, added: 6000 - stored });
  expect(requests.flatMap(({ input }) => input)).toHaveLength(6000 - stored);
  expect(consistentCount(at('n.db'))).toBe(6000);
});
