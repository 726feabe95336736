import type { Node } from '../../dsl/ast/node.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import { repaired } from '../../dsl/errors/repair.js';
import { CALLS } from '../../dsl/text/calls.js';
import { print, printField } from '../../dsl/text/print.js';
import { isSummaryName } from '../../dsl/text/summary.js';
import type { Schema } from '../catalog/schema.js';
import { OTHER_SPELLINGS } from './fields.js';

const MOST_REPAIRS = 4;
const LONGEST = 600;

/**
 * Appends a corrected program to the error's hint, if one can be found. It applies the error's repair and checks the
 * result, and does the same for each further error, up to `MOST_REPAIRS` times. Only a program that passes `check` is
 * ever shown.
 */
export function withCorrection(
  error: AlgebraError,
  program: Node | undefined,
  check: (node: Node) => void,
): AlgebraError {
  let candidate = repaired(error, program);
  for (let repairs = 0; candidate && repairs < MOST_REPAIRS; repairs++) {
    try {
      check(candidate);
    } catch (next) {
      if (!(next instanceof AlgebraError)) throw next;
      candidate = repaired(next, candidate);
      continue;
    }
    const text = print(candidate);
    if (text.length > LONGEST) break;
    return new AlgebraError(error.code, error.message, { hint: `${error.hint}\nCorrected: ${text}`, span: error.span });
  }
  return error;
}

/** A hint for a column whose name, such as `body mass (g)`, needs backquotes and stands at the fault without them. */
function backquotesHint(text: string, at: number, schema: Schema): string | undefined {
  const isAtFault = (name: string): boolean => {
    const start = text.lastIndexOf(name, at);
    const isQuoted = /[`"']/.test(text[start - 1] ?? '');
    return start >= 0 && !isQuoted && text.slice(start + name.length, at).trim() === '';
  };
  const [name] = [...schema.columns.keys()]
    .filter((each) => printField(each) !== each && isAtFault(each))
    .sort((a, b) => b.length - a.length);
  return name && `Put the column in backquotes: ${/[`\\]/.test(name) ? printField(name) : `\`${name}\``}.`;
}

/** A hint for the syntax of another language, such as `tags[*] == a` or `len(tags) > 0`. */
function foreignSyntaxHint(text: string, at: number): string | undefined {
  const [before, after] = [text.slice(Math.max(at - 200, 0), at), text.slice(at, at + 20)];
  if (/[\w\]]$/.test(before) && /^\[\s*[-*\]]/.test(after))
    return 'A position counts from 0, as in tags[0]. To test every element, name the list alone, as in tags == "…".';
  const usage = OTHER_SPELLINGS.get(/(\w+)\([^()]*\)\s*$/.exec(before)?.[1] ?? '');
  return usage && `Did you mean ${usage}?`;
}

/** The name of the call at `offset`, if a column has that function's name: `age(31)` was probably meant as `age == 31`. */
function findReservedColumn(text: string, offset: number, schema: Schema): string | undefined {
  const callStart = /(\w+)\s*\([^()]*$/.exec(text.slice(Math.max(offset - 200, 0), offset));
  const names = [/^(\w+)\s*\(/.exec(text.slice(offset, offset + 200))?.[1], callStart?.[1]];
  return names.find((name = '') => schema.columns.has(name) && (CALLS.has(name) || isSummaryName(name)));
}

/** Gives an error a better hint, if the program's text around the fault suggests one. */
export function withTextHint(error: AlgebraError, text: string, schema: Schema): AlgebraError {
  const { span, code } = error;
  if (!span) return error;
  const reserved = findReservedColumn(text, span.start, schema);
  if (reserved) {
    const hint = `${reserved}(…) is a function. To test the column, write ${reserved} == value.\n${error.hint ?? ''}`;
    return new AlgebraError(code, error.message, { hint: hint.trimEnd(), span });
  }
  if (!['syntax', 'unknown_name', 'unknown_column'].includes(code)) return error;
  const hint = backquotesHint(text, span.start, schema) ?? (code === 'syntax' && foreignSyntaxHint(text, span.start));
  return hint ? new AlgebraError(code, error.message, { hint, span }) : error;
}
