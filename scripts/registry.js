import { spawnSync } from 'node:child_process';

const TRIES = 4;
const CONNECTION_LOST =
  /^npm (?:error|ERR!) .*\bcode (?:ECONNRESET|ETIMEDOUT|EIDLETIMEOUT|ERR_SOCKET_TIMEOUT|EAI_AGAIN)$/m;

/**
 * Runs an npm command that downloads, and returns its standard error. npm gives up when one of its hundreds of
 * responses is truncated, so that failure, and no other, starts the command again.
 */
export function download(command, cwd) {
  for (let tried = 1; ; tried++) {
    // `npm run -s` passes its log level on, which would hide the error code.
    const { status, stdout, stderr } = spawnSync(`${command} --no-color --loglevel warn`, {
      cwd,
      shell: true,
      encoding: 'utf8',
    });
    if (status === 0) return stderr;
    if (tried === TRIES || !CONNECTION_LOST.test(stderr))
      throw new Error(`${command} ended with ${status} on try ${tried}:\n${stdout}\n${stderr}`);
    console.error(`The connection to the registry was lost. Trying again: ${command}`);
  }
}
