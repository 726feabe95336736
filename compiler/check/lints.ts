/** Warnings for valid expressions that probably do not do what their author meant, such as `sizes > 1 & sizes < 5` on a list. */

import { printField } from '../../dsl/text/print.js';
import { isLink, type NamedColumn, type Schema } from '../catalog/schema.js';
import type { Logical, OfKind } from '../ir/logical.js';
import type { Warning } from '../values/warning.js';
import { lintKeywords } from './keyword-lints.js';

const doubt = (message: string, hint: string): Warning => ({ code: 'doubtful', message, hint });

/** On a list or a link, `x > 1 & x < 5` is two independent tests, which is easy to mistake for a range. */
function lintRange({ inputs }: OfKind<Logical, 'and'>): Warning | undefined {
  const bounded = (sign: string): NamedColumn[] =>
    inputs.flatMap((input) => {
      const isBound =
        input.kind === 'predicate' && input.written.kind === 'compare' && input.written.op.startsWith(sign);
      return isBound && !input.isInner ? input.column : [];
    });
  const above = new Set(bounded('>').map(({ label }) => label));
  const field = bounded('<').find(
    ({ label, type, table }) => above.has(label) && (type === 'list' || (isLink(table) && !table.origin)),
  );
  if (!field) return undefined;
  const name = printField(field.label);
  const hint = `For one value in the range, write ${name} between a and b, or a < ${name} < b.`;
  return doubt(`${name} has several values, and each side of & may be met by a different one.`, hint);
}

export function lint(plan: Logical, schema: Schema): Warning | undefined {
  if (plan.kind === 'and') return lintRange(plan);
  if (plan.kind === 'keywords') return lintKeywords(plan, schema);
  return undefined;
}
