import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { DEFAULT_LIMITS } from '../../dsl/ast/limits.js';
import { bindParameters } from '../../dsl/ast/parameters.js';
import { validate } from '../../dsl/ast/validate.js';
import * as a from '../../src/index.js';
import { masks, programs } from '../generators/programs.js';
import { IS_FULL_PASS, runs } from '../settings.js';

/** The fields that hold names, and `scale`'s factor, which the notation writes as a product. */
const NOT_LITERALS = [
  'kind',
  'name',
  'column',
  'link',
  'op',
  'test',
  'mode',
  'aggregate',
  'descending',
  'isColumn',
  'by',
];

/** Replaces each literal of a tree that `picks` chooses with a new parameter. */
function withParameters(tree, picks: Iterator<boolean>) {
  const params = {};
  const parameter = (value) => {
    const name = `x${Object.keys(params).length}`;
    params[name] = value;
    return { kind: 'param', name };
  };
  const visit = (value, field?: string) => {
    if (NOT_LITERALS.includes(field) || (field === 'weights' && value === null)) return value;
    if (value?.kind === 'number') return picks.next().value ? parameter(value.value) : value;
    if (typeof value !== 'object' || value === null) return picks.next().value ? parameter(value) : value;
    if (!Array.isArray(value))
      return Object.fromEntries(Object.entries(value).map(([name, each]) => [name, visit(each, name)]));
    const isWhole = ['values', 'ids', 'weights'].includes(field) && picks.next().value;
    return isWhole ? [parameter(value)] : value.map((each) => visit(each));
  };
  return { template: visit(tree), params };
}

test('a parameter can stand for any literal, in text and in JSON, and gives the tree that has that literal', async () => {
  let replaced = 0;
  await fc.assert(
    fc.property(fc.oneof(programs, masks), fc.iterator(fc.boolean()), ({ ast }, picks) => {
      const { template, params } = withParameters(ast, picks);
      replaced += Object.keys(params).length;
      expect(
        a
          .parametersIn(template)
          .filter((name) => name !== 'p')
          .sort(),
      ).toEqual(Object.keys(params).sort());
      expect(bindParameters(validate(template, DEFAULT_LIMITS), params)).toEqual(ast);
      expect(a.parse(a.print(template), { params })).toEqual(ast);
    }),
    runs(600),
  );
  if (IS_FULL_PASS) expect(replaced).toBeGreaterThan(600);
});
