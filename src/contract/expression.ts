/**
 * `expression` is never executed. The paper's contracts use it to bind an operand to its own name, and others use it as a
 * comment. It is refused where it states a filter or a formula that the declaration does not apply.
 */

import type { Operand, Table } from '../../compiler/catalog/schema.js';
import { isSameName } from '../../compiler/catalog/simple-view.js';
import { coversTable } from '../../compiler/check/constant-masks.js';
import { refuse, SELECTOR_HINT } from './refuse.js';

/** A comparison in SQL or in a program. Group 1 is the last identifier before the operator. */
const COMPARISON =
  /(?<![\p{L}\p{N}_])([\p{L}\p{N}_]+)["'`)\]]*(?:\s*(?:[!=]?=|<|>)|\s+(?:not\s+)?(?:in\s*[([]|is\s+(?:not\s+)?(?:null|true|false)\b|i?like\s+['"]|between\s+['"\d-]))/giu;

/** A function call or an arithmetic operator. A hyphen inside a word is neither. */
const FORMULA = /\w\(|[*/+^]|\s-\s|^-/;

const COMMENT_HINT = 'If it only describes the operand, move it to "domain".';

function isSelfBinding({ name }: Operand, expression: string): boolean {
  return /^(?:mask|weight|similar)\((["'])(.*)\1\)$/.exec(expression)?.[2] === name;
}

/** What follows the column in an equality. Group 1 is a quoted value, and group 2 a bare one. */
const EQUALITY = /^["'`)\]]*\s*(?:==?|is\s|in\s*[([])\s*(?:["']([^"']*)["']|([^\s,)\]]+))(?!\s*,)/i;

/** SQLite stores a boolean as 0 or 1, so either spelling may describe it. */
function normalizeValue(value: unknown): string {
  return String(value)
    .replace(/^true$/i, '1')
    .replace(/^false$/i, '0');
}

function hasUnappliedComparison(operand: Operand, expression: string): boolean {
  const boundNames = [operand.name, ...(operand.kind === 'query' ? [operand.key] : [])];
  return expression.matchAll(COMPARISON).some(({ 1: column = '', index }) => {
    if (boundNames.some((name) => isSameName(name, column))) return false;
    const equality = EQUALITY.exec(expression.slice(index + column.length));
    const expected = equality && normalizeValue(equality[1] ?? equality[2]);
    return !operand.selector.some(([name, value]) => isSameName(name, column) && normalizeValue(value) === expected);
  });
}

function hasUnappliedFormula(operand: Operand, expression: string): boolean {
  if (operand.kind !== 'weight') return false;
  const [column, formula] = [operand.column.toLowerCase(), expression.toLowerCase()];
  if (operand.normalize && formula.replaceAll(' ', '').endsWith(`${column}/max(${column})`)) return false;
  return FORMULA.test(formula) && formula.split(/[^\p{L}\p{N}_]+/u).includes(column);
}

/** @param records The relations and the matrices of the contract. */
export function validateExpression(
  operand: Operand,
  expression: string,
  records: readonly Table[],
  where: string,
): void {
  if (isSelfBinding(operand, expression)) return;
  const problem = 'has an "expression", which is never executed';
  if (hasUnappliedFormula(operand, expression))
    refuse(where, problem, `Write the formula in the program or in a view, or set "normalize". ${COMMENT_HINT}`);
  const hasEveryRecord = operand.kind === 'mask' && records.some((table) => coversTable(operand, table));
  if (hasEveryRecord || hasUnappliedComparison(operand, expression))
    refuse(where, `${problem}, and no "selector" that applies it`, `${SELECTOR_HINT} ${COMMENT_HINT}`);
}
