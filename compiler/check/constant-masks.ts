/** Detects masks whose value does not depend on the row, such as `and()` or `x not in []`. */

import { AlgebraError } from '../../dsl/errors/errors.js';
import { FUNCTIONS } from '../../dsl/functions/table.js';
import type { Table } from '../catalog/schema.js';
import { isSameName } from '../catalog/simple-view.js';
import type { Expr, OfKind, Scores } from '../ir/logical.js';
import { countTokens } from '../source/keywords.js';

/** `true` if every row passes, `false` if none does, and `undefined` if that depends on the data. */
type Constant = boolean | undefined;

function foldJunction(kind: 'and' | 'or', inputs: readonly Constant[]): Constant {
  const dominant = kind === 'or';
  return inputs.includes(dominant) ? dominant : inputs.includes(undefined) ? undefined : !dominant;
}

/** A pattern that matches every string counts as `true`, although NULL fails it. */
function foldPredicate({ written, column }: OfKind<Expr, 'predicate'>): Constant {
  if (written.kind === 'in') return written.values.length === 0 ? false : undefined;
  if (written.kind === 'compare') return undefined;
  if (written.test === 'like' || written.test === 'ilike') return /^%+$/.test(written.text) || undefined;
  const testsElement = written.test === 'contains' && column.type === 'list';
  return (written.text === '' && !testsElement) || undefined;
}

function foldCall({ name, args }: OfKind<Expr, 'call'>): Constant {
  const values = args.flatMap((arg) => (arg.kind === 'literal' ? arg.value : []));
  if (name === 'minlen') return values[0] === 0 || undefined;
  if (values.length < args.length) return undefined;
  const compare = FUNCTIONS[name].evaluate as (...operands: (() => number)[]) => (row: number) => boolean;
  return compare(...values.map((value) => () => value))(0);
}

/** True if a declared mask has every row of `records`, as it does on the same table with no selector. */
export function coversTable(mask: Table, records: Table): boolean {
  return mask.selector.length === 0 && isSameName(mask.relation, records.relation) && isSameName(mask.key, records.key);
}

function foldMask(mask: Expr, records: Table | undefined): Constant {
  switch (mask.kind) {
    case 'member':
      return (records && coversTable(mask.table, records)) || undefined;
    case 'ids':
      return mask.ids.length === 0 ? false : undefined;
    case 'predicate':
      return foldPredicate(mask);
    case 'call':
      return foldCall(mask);
    case 'support':
      return foldSupport(mask.input, records);
    case 'exists':
    case 'follow': {
      const conditions = [mask.where, mask.kind === 'follow' ? mask.seeds : undefined];
      return conditions.some((condition) => condition && foldMask(condition, records) === false) ? false : undefined;
    }
    case 'not': {
      const input = foldMask(mask.input, records);
      return input === undefined ? undefined : !input;
    }
    case 'and':
    case 'or':
      return foldJunction(
        mask.kind,
        mask.inputs.map((input) => foldMask(input, records)),
      );
    default:
      return undefined;
  }
}

function foldSupport(scores: Scores, records: Table | undefined): Constant {
  switch (scores.kind) {
    case 'records':
      return true;
    case 'keywords':
      return countTokens(scores) === 0 ? false : undefined;
    case 'similarity':
      return scores.query.kind === 'similar' && scores.query.text.trim() === '' ? false : undefined;
    case 'restrict':
      return foldJunction('and', [foldMask(scores.mask, records), foldSupport(scores.input, records)]);
    default: {
      const inputs = 'inputs' in scores ? scores.inputs : [scores.input];
      return inputs.every((input) => foldSupport(input, records) === false) ? false : undefined;
    }
  }
}

/**
 * Throws if `mask` keeps every row regardless of the data. An undefined value or an empty list usually causes that.
 *
 * @param effect What the caller would do with such a mask, as in "within would expose every row".
 * @param alternative How to get that effect on purpose.
 */
export function assertMaskFilters(mask: Expr, records: Table | undefined, effect: string, alternative: string): void {
  if (foldMask(mask, records) !== true) return;
  throw new AlgebraError('bad_argument', `The mask tests nothing, so ${effect}.`, {
    hint: `Look for an undefined value, a declared mask with no selector, an empty list, an empty pattern or a search with no words in it. ${alternative}`,
  });
}
