/** `algebra mcp`, given a query that never ends. */
import { execFileSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { range } from '../support/corpora.js';
import { demo } from '../support/demo.js';
import { connectMcp } from '../support/mcp.js';

const DEMO = demo();
const RUNAWAY = 'with recursive n(i) as (select 1 union all select i + 1 from n) select max(i) from n';

test('a runaway ends at the time limit, or when it is cancelled, and the server lives on', async () => {
  const { call } = await connectMcp([DEMO, '--allow-sql', '--timeout', '1.5']);
  const counted = "select count(*) as n from algebra('top(7, q1)') join api using (id)";
  const replies = await Promise.all([
    call(RUNAWAY),
    call(counted),
    call(`max(${range(200).map((i) => `diverse(0.${i}, top(9999, q1))`)})`),
    call(counted),
  ]);
  expect(replies.map(({ text }) => text.split('\nhint')[0])).toEqual(
    range(2).flatMap(() => ['error[timeout]: The program was stopped at the time limit of 1.5 s.', 'n\n7']),
  );
  await expect(call(RUNAWAY, {}, { signal: AbortSignal.timeout(200) })).rejects.toThrow();
  expect((await call(counted)).text).toBe('n\n7');
  expect((await call('with x as (select 1) delete from api')).text).toContain('error[bad_sql]');
});

test.runIf(process.platform === 'linux')('a runaway does not outlive a server that is killed', async () => {
  const { call, transport } = await connectMcp([DEMO, '--allow-sql']);
  const runner = execFileSync('cat', [`/proc/${transport.pid}/task/${transport.pid}/children`], {
    encoding: 'utf8',
  }).trim();
  const isRunning = () =>
    /State:\s+[RSD]/.test(execFileSync('sh', ['-c', `cat /proc/${runner}/status 2>&1; true`], { encoding: 'utf8' }));
  call(RUNAWAY).catch(() => undefined);
  await sleep(300);
  expect(isRunning()).toBe(true);
  process.kill(transport.pid, 'SIGKILL');
  await expect.poll(isRunning, { timeout: 20_000 }).toBe(false);
});
