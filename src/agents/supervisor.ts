/** Runs the agent tool in a child process, because killing it is the only way to stop a running SQLite statement. */
import { type ChildProcess, fork } from 'node:child_process';
import { type Stats, statSync } from 'node:fs';
import { abortable } from '../../compiler/source/task.js';
import { AlgebraError, type ErrorCode } from '../../dsl/errors/errors.js';
import { contractPathOf, targetOf } from '../engines/connection-target.js';
import { errorReply, type ToolOptions, type ToolReply, timedOut } from './tool.js';

export interface Assignment {
  readonly database: string;
  readonly contract: string | undefined;
  readonly options: Required<ToolOptions>;
}

/** The runner's first message, which it sends after trying to open the corpus. */
export interface Greeting {
  /** The tool's description, which depends on the corpus. */
  readonly description?: string;
  readonly error?: { readonly code: ErrorCode; readonly message: string; readonly hint: string | undefined };
}

/**
 * How long past the timeout the supervisor waits before it kills the runner. This lets the runner's own timeout fire
 * first, which keeps the process and its loaded vector index alive.
 */
const GRACE_MS = 500;

export class Supervisor {
  private child: ChildProcess | undefined;
  private files = '';
  private queue: Promise<unknown> = Promise.resolve();

  constructor(private readonly assignment: Assignment) {}

  /** Returns the tool's description. Throws if the corpus cannot be opened. */
  async start(): Promise<string | undefined> {
    this.files = filesOf(this.assignment);
    const child = fork(new URL('runner.js', import.meta.url), { stdio: ['ignore', 2, 2, 'ipc'] });
    this.child = child.on('error', () => undefined);
    const { description, error } = await ask<Greeting>(child, this.assignment);
    if (!error) return description;
    this.stop();
    throw new AlgebraError(error.code, error.message, { hint: error.hint });
  }

  /** Queues a call. Calls run one at a time, so that killing a runaway call does not fail any other. */
  execute(input: object, cancelled: AbortSignal): Promise<ToolReply> {
    const reply = this.queue.then(() => this.run(input, cancelled));
    this.queue = reply;
    return reply;
  }

  stop(): void {
    this.child?.kill('SIGKILL');
    this.child = undefined;
  }

  private async run(input: object, cancelled: AbortSignal): Promise<ToolReply> {
    const { timeout, maxChars } = this.assignment.options;
    if (cancelled.aborted) return errorReply(cancelled.reason, maxChars);
    let limit: AbortSignal | undefined;
    try {
      if (this.files !== filesOf(this.assignment)) this.stop();
      if (!this.child?.connected) await this.start();
      limit = AbortSignal.timeout(timeout + GRACE_MS);
      return await abortable(abortable(ask<ToolReply>(this.child!, input), limit), cancelled);
    } catch (error) {
      this.stop();
      return errorReply(limit?.aborted ? timedOut(timeout) : error, maxChars);
    }
  }
}

/**
 * A fingerprint of the database's inode and the contract's modification time. An open corpus notices neither a replaced
 * file nor an edited contract, so the runner is restarted when this changes.
 */
function filesOf({ database, contract }: Assignment): string {
  const place = targetOf(database);
  const stat = (path: string): Stats | undefined => statSync(path, { throwIfNoEntry: false });
  return `${place.kind === 'file' && stat(place.path)?.ino} ${stat(contract ?? contractPathOf(place))?.mtimeMs}`;
}

function ask<Reply>(child: ChildProcess, message: object): Promise<Reply> {
  return new Promise((resolve, reject) => {
    const died = (): void =>
      reject(
        new AlgebraError('database', 'The process that ran the program ended, perhaps for want of memory.', {
          hint: 'Ask for less.',
        }),
      );
    child.once('exit', died).once('message', (reply) => {
      child.off('exit', died);
      resolve(reply as Reply);
    });
    child.send(message);
  });
}
