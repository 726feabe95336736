/** Checks `exists`, `count` and `follow`, which reach the rows that a link gives a record. */

import type { Node, NodeOf } from '../../dsl/ast/node.js';
import { type AlgebraError, excerpt, faultAt, suggest } from '../../dsl/errors/errors.js';
import { printField } from '../../dsl/text/print.js';
import { misplacedSummary } from '../../dsl/text/summary.js';
import { isLink, type LinkOperand, type Schema } from '../catalog/schema.js';
import { readColumn } from '../ir/expr.js';
import type { Expr } from '../ir/logical.js';
import { checkField, notNumeric } from './fields.js';
import { type Checked, type Inference, show } from './types.js';

/** The nodes that can stand in the mask of a link. The database evaluates that mask on each linked row. */
const ON_LINKED_ROWS: ReadonlySet<Node['kind']> = new Set([
  'compare',
  'in',
  'match',
  'comparison',
  'range',
  'and',
  'or',
  'not',
]);

export function notOnLinkedRow(node: Node, link: LinkOperand): AlgebraError {
  const message = `The mask of ${link.name} can only compare its columns with values, but it has ${show(node)}.`;
  const hint = `Write tests such as ${printField(link.columns[0]!)} == "…" or x > of(id, column), and join them with &, | and !.`;
  return faultAt(node, 'wrong_kind', message, hint);
}

export function requireOnLinkedRow(node: Node, link: LinkOperand): void {
  if (!ON_LINKED_ROWS.has(node.kind)) throw notOnLinkedRow(node, link);
}

export function findLink(name: string, schema: Schema): LinkOperand | undefined {
  return schema.links.find((link) => link.name === name);
}

function requireLink(node: Node, name: string, schema: Schema): LinkOperand {
  const link = findLink(name, schema);
  if (link) return link;
  const field = printField(excerpt(name));
  const hint = schema.field(name)
    ? `For a value, write ${field} is not null. For a list, write count(${field}) > 0, or ${field} == "…".`
    : suggest(name, schema.names('link'), 'links');
  throw faultAt(node, 'unknown_name', `The contract declares no link ${excerpt(name)}.`, hint);
}

/** Refuses a link that does not say which record each of its rows leads to. */
export function requireTarget(node: Node, link: LinkOperand): LinkOperand {
  if (link.to !== undefined) return link;
  const hint = `Add "to": "<column>" to ${link.name} in the contract. For the rows that share a value, write expand(column, S).`;
  throw faultAt(node, 'inert', `${node.kind} needs a link that leads to records, and ${link.name} has no "to".`, hint);
}

function maskOn(
  checker: Inference,
  link: LinkOperand,
  { kind, where }: NodeOf<'exists' | 'count' | 'aggregate' | 'follow'>,
): Expr | undefined {
  return where && checker.inScope({ link }).expect(where, 'mask', kind).plan;
}

export function checkExists(checker: Inference, node: NodeOf<'exists'>): Checked {
  const link = requireLink(node, node.link, checker.schema);
  return { kind: 'mask', plan: { kind: 'exists', link, where: maskOn(checker, link, node) } };
}

export function checkFollow(checker: Inference, node: NodeOf<'follow'>): Checked {
  const link = requireTarget(node, requireLink(node, node.link, checker.schema));
  const outer = checker.inScope({});
  const input = outer.infer(node.input);
  const seeds: Expr =
    input.kind === 'mask' ? input.plan : { kind: 'support', input: outer.expect(node.input, 'scores', 'follow').plan };
  return { kind: 'mask', plan: { kind: 'follow', link, seeds, where: maskOn(checker, link, node) } };
}

export function checkCount(checker: Inference, node: NodeOf<'count'>): Checked {
  const { schema } = checker;
  const link = node.where ? requireLink(node, node.column, schema) : findLink(node.column, schema);
  if (link) return { kind: 'weight', plan: { kind: 'linkCount', link, where: maskOn(checker, link, node) } };
  if (schema.operands.has(node.column) && !schema.field(node.column)) {
    const { message, hint } = misplacedSummary('count');
    throw faultAt(node, 'wrong_kind', message, hint);
  }
  const field = checkField(node, node.column, schema);
  if (field.type !== undefined && !['list', 'json', 'text'].includes(field.type)) {
    const message = `count needs a list or a link, but ${excerpt(node.column)} is of type ${field.type}.`;
    throw faultAt(node, 'bad_argument', message, 'To count the rows of each value, write facets(column, S).');
  }
  const plan = { ...readColumn({ ...field, path: field.path ?? [] }, 'length'), written: node };
  return { kind: 'weight', plan, mayBeNull: true };
}

export function checkAggregate(checker: Inference, node: NodeOf<'aggregate'>): Checked {
  const field = checkField(node, node.column, checker.schema);
  const [link, name] = [field.table, printField(excerpt(node.column))];
  const refuse = (message: string, hint: string): AlgebraError => faultAt(node, 'bad_argument', message, hint);
  if (!isLink(link))
    throw refuse(
      `aggregate needs a column of a link, and ${name} is not one.`,
      'For groups of records, write grouped(column, mean, S).',
    );
  if (node.isAge ? node.aggregate === 'sum' : field.type === 'time') {
    const hint = `Write aggregate(age(${name}), min) for the days since the latest, or max for the days since the earliest.`;
    throw refuse(`${name} is a time, which has only the min, max or mean of its age.`, hint);
  }
  const unfit: unknown[] = node.isAge ? ['boolean', 'json', 'list'] : ['text', 'json', 'list'];
  if (unfit.includes(field.type)) throw notNumeric(node, field);
  const plan = { kind: 'linkAggregate', field, written: node, where: maskOn(checker, link, node) } as const;
  return { kind: 'weight', plan, mayBeNull: true };
}
