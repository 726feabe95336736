/** Turns a logical plan back into a tree, which can be printed. Checking that tree gives the same plan again. */

import { keywords, make, plain, sortKey } from '../../dsl/ast/constructors.js';
import { callFields, type Node } from '../../dsl/ast/node.js';
import { excerpt } from '../../dsl/errors/errors.js';
import { parametersOf } from '../../dsl/functions/table.js';
import { print } from '../../dsl/text/print.js';
import type { NamedColumn } from '../catalog/schema.js';
import type { Expr, Logical, OfKind } from './logical.js';

const trees = new WeakMap<Logical, Node>();

export function toTree(plan: Logical): Node {
  const tree = trees.get(plan) ?? make(newTree(plan));
  trees.set(plan, tree);
  return tree;
}

/** Prints a plan for a message or a label, truncated to `length` characters. */
export function labelOf(plan: Logical, length?: number): string {
  return excerpt(print(toTree(plan)), length);
}

const operand = (name: string): Node => make({ kind: 'operand', name });

const fieldTree = ({ label }: NamedColumn): Node => operand(label);
const whereTree = (where: Expr | undefined): { where?: Node } => (where ? { where: toTree(where) } : {});

function newTree(plan: Logical): Node {
  switch (plan.kind) {
    case 'similarity':
      return { kind: 'mm', matrix: operand(plan.matrix.name), query: toTree(plan.query) };
    case 'keywords':
      return { ...keywords(plan.text, plan.mode, plan.fields) };
    case 'records':
      return { kind: 'rows' };
    case 'restrict':
      return { kind: 'restrict', mask: toTree(plan.mask), input: toTree(plan.input) };
    case 'times':
    case 'boost':
    case 'formula':
      return { kind: plan.kind, weight: toTree(plan.weight), input: toTree(plan.input) };
    case 'scale':
    case 'scaleQuery':
      return { kind: 'scale', by: plan.by, input: toTree(plan.input) };
    case 'threshold':
    case 'rerank':
      return { ...plan, input: toTree(plan.input) };
    case 'top':
      return { kind: 'top', k: plan.k, input: toTree(plan.input), ...(plan.pool && { pool: plan.pool }) };
    case 'minmax':
    case 'unit':
    case 'support':
    case 'not':
      return { kind: plan.kind, input: toTree(plan.input) };
    case 'add':
    case 'sum':
    case 'max':
    case 'range':
    case 'and':
    case 'or':
      return { kind: plan.kind, inputs: plan.inputs.map(toTree) };
    case 'addQueries':
      return { kind: 'add', inputs: plan.inputs.map(toTree) };
    case 'rrf':
      return { ...plan, inputs: plan.inputs.map(toTree) };
    case 'order': {
      const keys = plan.keys.map((key) =>
        sortKey('column' in key ? key.column.label : toTree(key.formula), key.descending),
      );
      return { kind: 'order', keys, input: toTree(plan.input) };
    }
    case 'grouped':
      return { kind: 'grouped', column: plan.column.label, aggregate: plan.aggregate, input: toTree(plan.input) };
    case 'diverse':
    case 'mmr':
      return { kind: plan.kind, lambda: plan.lambda, input: toTree(plan.input) };
    case 'dedup':
      return { kind: 'dedup', max: plan.max, input: toTree(plan.input) };
    case 'per':
      return { kind: 'per', column: plan.column.label, n: plan.n, input: toTree(plan.input) };
    case 'earliest':
    case 'latest':
    case 'window':
      return { kind: plan.kind, n: plan.n, input: toTree(plan.input) };
    case 'expand':
      return { kind: 'expand', column: plan.label, input: toTree(plan.input) };
    case 'expandLink':
      return { kind: 'expand', column: plan.link.name, input: toTree(plan.input) };
    case 'declared':
      return operand(plan.operand.name);
    case 'vector':
      return { kind: 'vector', values: plan.values };
    case 'param':
      return { kind: 'param', name: plan.name };
    case 'similar':
      return { kind: 'similar', text: plan.text };
    case 'centroid':
      return {
        kind: 'centroid',
        input: toTree(plan.ofScores && plan.mask.kind === 'support' ? plan.mask.input : plan.mask),
      };
    case 'member':
      return operand(plan.table.name);
    case 'ids':
      return { kind: 'ids', ids: plan.ids.map(plain<string | number>) };
    case 'predicate':
    case 'of':
      return { ...plan.written };
    case 'relative':
      return { kind: 'comparison', left: fieldTree(plan.column), op: plan.op, right: plan.other.written };
    case 'exists':
      return { kind: 'exists', link: plan.link.name, ...whereTree(plan.where) };
    case 'linkCount':
      return { kind: 'count', column: plan.link.name, ...whereTree(plan.where) };
    case 'linkAggregate':
      return { ...plan.written, ...whereTree(plan.where) };
    case 'follow': {
      const input = toTree(plan.seeds.kind === 'support' ? plan.seeds.input : plan.seeds);
      return { kind: 'follow', link: plan.link.name, input, ...whereTree(plan.where) };
    }
    case 'score':
      return { kind: 'operand', name: 'score' };
    case 'literal':
      return { kind: 'number', value: plan.value };
    case 'subquery':
      return { ...plan };
    case 'column':
      return { ...(plan.written ?? operand(plan.table.name)) };
    case 'call':
      return callTree(plan);
    case 'now':
      throw new Error(`Internal error: ${plan.kind} stands only as the argument of a function.`);
  }
}

const VARIADIC = { plus: 'add', least: 'min', greatest: 'max', firstNotNull: 'coalesce' } as const;

function callTree({ name, args }: OfKind<Expr, 'call'>): Node {
  const [first, second] = args as [Expr, Expr];
  switch (name) {
    case 'zeroIfNull':
    case 'daysSince':
      return { ...toTree(first) };
    case 'multiply':
    case 'times':
      return first.kind === 'literal'
        ? { kind: 'scale', by: first.value, input: toTree(second) }
        : { kind: 'times', weight: toTree(first), input: toTree(second) };
    case 'over':
      return { kind: 'divide', dividend: toTree(first), divisor: toTree(second) };
    case 'plus':
    case 'least':
    case 'greatest':
    case 'firstNotNull':
      return { kind: VARIADIC[name], inputs: args.map(toTree) };
    case '==':
    case '<':
    case '<=':
    case '>':
    case '>=':
      return { kind: 'comparison', left: toTree(first), op: name, right: toTree(second) };
  }
  const written = args.filter((_, i) => 'name' in parametersOf(name)[i]!);
  return callFields(
    name,
    written.map((arg) => (arg.kind === 'literal' ? arg.value : toTree(arg))),
  );
}
