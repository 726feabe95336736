/** The process in which `algebra mcp` runs programs. supervisor.ts starts it, and kills it at the time limit. */

import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { AlgebraError } from '../../dsl/errors/errors.js';
import { sessionOf } from '../api/corpus.js';
import { open } from '../api/open.js';
import { messageOf } from '../engines/engine.js';
import type { Assignment, Greeting } from './supervisor.js';
import { algebraTool } from './tool.js';

// A watchdog thread kills this process if its parent dies. The main thread cannot, as it may be blocked in SQLite.
const WATCH = `setInterval(() => process.ppid === ${process.ppid} || process.kill(process.pid, 'SIGKILL'), 500)`;
new Worker(WATCH, { eval: true }).unref();

const [{ database, contract, options }] = (await once(process, 'message')) as [Assignment];
process.on('disconnect', () => process.exit());
let greeting: Greeting;
try {
  const corpus = await open(database, contract);
  sessionOf(corpus).connection.engine.timeLimit = options.timeout;
  const tool = algebraTool(corpus, options);
  process.on('message', async (input) => process.send?.(await tool.execute(input)));
  greeting = { description: tool.description };
} catch (error) {
  const { code, hint } = error instanceof AlgebraError ? error : { code: 'cannot_open' as const, hint: undefined };
  greeting = { error: { code, message: messageOf(error), hint } };
}
process.send?.(greeting);
