import { expect, test } from 'vitest';
import { project } from '../support/commands.js';
import { page } from '../support/docs.js';

test("the agent's memory compiles against the package, and recalls by user, tag and age", async () => {
  const names = ['memory.ts', 'main.ts'];
  using files = project(Object.fromEntries(names.map((name) => [name, page(`examples/agent-memory/${name}`)])));
  expect(await files.tsc()).toBe('');
  const { stdout, stderr } = await files.run('main.js');
  expect(stderr).toBe('');
  expect(stdout.trimEnd().split('\n')).toEqual([
    'ann, "favourite drink": nothing',
    'ann, "favourite drink": Her favourite drink is now green tea. [food]',
    'ann, "favourite drink": She wants a quiet hotel with a drink on arrival. [travel]',
    'bob, "favourite drink": His favourite drink is cola. [food]',
    'ann, "favourite drink": Her favourite drink is now mint tea. [food]',
    'forgotten: 1',
  ]);
});
