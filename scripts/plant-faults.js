// Plants each fault of properties/faults.js in turn, and runs only the test that must catch it.
// Arguments pick the faults whose names contain one of them.
import { execFile } from 'node:child_process';
import { mkdtempDisposableSync, readFileSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { FAULTS } from '../properties/faults.js';

const wanted = process.argv.slice(2);
const waiting = Object.keys(FAULTS).filter((name) => wanted.length === 0 || wanted.some((part) => name.includes(part)));
if (waiting.length === 0) throw new Error(`No fault is named by: ${wanted.join(', ')}`);

/** The failure messages of the named test under a fault, or undefined if no such test ran. */
async function failuresUnder(name, { file, title }) {
  const pattern = title.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
  using directory = mkdtempDisposableSync(join(tmpdir(), 'algebra-fault-'));
  const reportPath = join(directory.path, 'report.json');
  const args = [
    'node_modules/vitest/vitest.mjs',
    'run',
    '--mode=faults',
    file,
    '-t',
    pattern,
    '--bail=1',
    '--reporter=json',
    `--outputFile=${reportPath}`,
  ];
  const options = { env: { ...process.env, PLANT: name }, maxBuffer: 2 ** 28 };
  await new Promise((resolve) => execFile(process.execPath, args, options, resolve));
  const tests = JSON.parse(readFileSync(reportPath, 'utf8')).testResults.flatMap(
    ({ assertionResults }) => assertionResults,
  );
  const ran = tests.filter(({ status }) => status === 'passed' || status === 'failed');
  return ran.length > 0 ? ran.flatMap(({ failureMessages }) => failureMessages) : undefined;
}

/** Why a fault does not count as caught, if it does not. */
async function problemWith(name) {
  const { file, text, caughtBy } = FAULTS[name];
  const places = readFileSync(file, 'utf8').split(text).length - 1;
  if (places !== 1) return `${file} holds its text ${places} times, and must hold it once`;
  const failures = await failuresUnder(name, caughtBy);
  if (!failures) return `no test of ${caughtBy.file} with "${caughtBy.title}" in its title ran`;
  if (failures.length === 0) return `"${caughtBy.title}" passed`;
  // A fault that merely crashes would fail any test, and so shows nothing about this one.
  if (!failures.some((message) => message.includes('AssertionError')))
    return `no assertion failed: ${failures[0].slice(-1500)}`;
  return undefined;
}

async function work() {
  for (let name = waiting.shift(); name !== undefined; name = waiting.shift()) {
    const problem = await problemWith(name);
    console.log(problem ? `MISSED ${name}: ${problem}` : `caught ${name}`);
    if (problem) process.exitCode = 1;
  }
}

await Promise.all(Array.from({ length: Math.min(availableParallelism(), 8) }, work));
