/** What the API does with `$parameters`, besides binding them. */

import { make } from '../../dsl/ast/constructors.js';
import { mapChildren, type Node } from '../../dsl/ast/node.js';
import { bindParameters, missingParameter, type Params, usesOfParameters } from '../../dsl/ast/parameters.js';
import { Expression } from '../../dsl/builder/expressions.js';
import { AlgebraError, excerpt, faultAt, locate, spanOf } from '../../dsl/errors/errors.js';
import { isObject } from './options.js';

const NONE: Params = Object.freeze({});

/** The option `params`. If it is not an object, the check of the options says so. */
export function paramsOf(given: unknown): Params {
  return isObject(given) && !(given instanceof Expression) ? (given as Params) : NONE;
}

/** All that the parser reads of the parameters: the name of each one that has a value, and that value's type. */
export function parameterKinds(params: Params): string[] {
  return Object.entries(params).flatMap(([name, value]) => (value === undefined ? [] : [name, typeof value]));
}

/**
 * A parameter that is not a number stands for a query, and the checker refuses it in a formula. If the program would be
 * valid with numbers in place of some such parameters, this returns the error that names the first of them.
 */
export function unfitParameter(bound: Node, params: Params, check: (tree: Node) => unknown): AlgebraError | undefined {
  const uses = usesOfParameters(bound).filter(({ name }) => typeof params[name] !== 'object' || params[name] === null);
  const isValidWith = (some: readonly { name: string }[]): boolean => {
    try {
      check(bindParameters(bound, Object.fromEntries(some.map(({ name }) => [name, 1]))));
      return true;
    } catch (error) {
      if (error instanceof AlgebraError) return false;
      throw error;
    }
  };
  const missing = uses.find(({ name }) => params[name] === undefined);
  if (missing) return missingParameter(missing, params);
  const use =
    uses.slice(0, 8).find((each) => isValidWith([each])) ??
    (uses.length > 1 && isValidWith(uses) ? uses[0] : undefined);
  if (!use) return undefined;
  const message = `The parameter $${excerpt(use.name)} must be a number, but it is of type ${typeof params[use.name]}.`;
  return faultAt(use, 'bad_argument', message, 'Pass a number.');
}

/** Replaces each parameter that stands for a query with its vector or its text, so that no run can give it another. */
export function withQueries(tree: Node, params: Params): Node {
  const replaced = new Map<Node, Node>();
  const visit = (node: Node): Node => {
    if (!replaced.has(node))
      replaced.set(
        node,
        locate(node.kind === 'param' ? queryOf(node, params) : mapChildren(node, visit), spanOf(node)),
      );
    return replaced.get(node)!;
  };
  return visit(tree);
}

function queryOf(node: Extract<Node, { kind: 'param' }>, params: Params): Node {
  const value = Object.hasOwn(params, node.name) ? params[node.name] : undefined;
  if (typeof value === 'string') return make({ kind: 'similar', text: value });
  const isVector = Array.isArray(value) || value instanceof Float32Array || value instanceof Float64Array;
  if (isVector) return make({ kind: 'vector', values: Array.from<number>(value) });
  const message = `The mask of within has the parameter $${excerpt(node.name)}, and no number, text or vector for it.`;
  throw faultAt(
    node,
    'bad_argument',
    message,
    `Pass it to within itself, as in within(mask, { ${excerpt(node.name)}: … }). A run cannot move the boundary.`,
  );
}
