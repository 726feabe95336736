/** What each entry of the function table needs elsewhere. The type checker already asks each dialect for its SQL. */
import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { callFunction } from '../../dsl/ast/constructors.js';
import { FUNCTION_NAMES, NAMED_FUNCTIONS, writtenParameters } from '../../dsl/functions/table.js';
import { contractFor, samples, withCorpus } from '../../properties/generators/worlds.js';
import { interpret } from '../../properties/reference/naive.js';
import * as a from '../../src/index.js';
import { tablesOf } from '../support/docs.js';

const EXPORTS = { ...a };
const [SAMPLE] = await fc.sample(samples(), { seed: 1, numRuns: 1 });
const { E, q1 } = a.operands(contractFor());
const SCORES = E.mm(q1);

describe.each(FUNCTION_NAMES)('%s', (name) => {
  const args = writtenParameters(name).map(({ type, range }) =>
    type === 'number' ? [2, 0.5, -1].find(range.has) : type === 'mask' ? a.mask('m') : a.weight('w'),
  );
  const call = callFunction(name, ...args.map((arg) => arg.ast ?? arg));

  test('is exported by the builder, from dsl/index.ts', () => {
    expect(EXPORTS[name]?.(...args).ast).toEqual(call);
    expect(() => EXPORTS[name](...args, SCORES, SCORES)).toThrow(`${name}() takes`);
  });

  test('has a meaning in properties/reference/naive.ts', async () => {
    const program =
      NAMED_FUNCTIONS[name].result === 'mask'
        ? { kind: 'restrict', mask: call, input: SCORES.ast }
        : { kind: 'times', weight: call, input: SCORES.ast };
    await withCorpus(SAMPLE, ({ world }) => expect(() => interpret(program, world)).not.toThrow());
  });

  test('has a row in docs/operators.md', () => {
    const examples = tablesOf('docs/operators.md').flatMap((rows) => rows.flatMap(({ text }) => text ?? []));
    expect(examples).toContainEqual(expect.stringMatching(new RegExp(`\\b${name}\\(`)));
  });
});
