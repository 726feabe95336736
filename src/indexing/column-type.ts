/** Chooses the type of a column from what every input holds in it, and from the type that it is stored as. */

import { AlgebraError } from '../../dsl/errors/errors.js';
import type { Input } from './input.js';
import type { Note } from './notes.js';
import { typeSetting } from './option-names.js';
import type { FieldType, InputOptions } from './options.js';
import type { ParsedType, Profile } from './profile.js';
import type { StoredColumn } from './store.js';

/** The values that one input has for a column. */
export interface Observed {
  readonly profile: Profile;
  readonly input: Input;
  /** The decimal mark that the input's fields agree on. */
  readonly decimal: InputOptions['decimal'];
}

/** Besides these changes, any column may become text. */
const WIDENINGS: Partial<Record<FieldType, readonly FieldType[]>> = {
  integer: ['number'],
  text: ['list', 'json'],
  list: ['json'],
};

/** Whether `--type` may change a stored column in this way. */
export function mayBecome(stored: FieldType, wanted: FieldType): boolean {
  return wanted === stored || wanted === 'text' || (WIDENINGS[stored]?.includes(wanted) ?? false);
}

/** Throws if a few values keep the column from being a number or a time, or if they can be read in two ways. */
function requireSettled(type: ParsedType | undefined, seen: readonly Observed[]): void {
  for (const { profile, decimal } of seen) {
    if (type) profile.converter(type, decimal, false, () => undefined);
    else profile.requireEven();
  }
}

export function inferType(
  { name, type: stored }: StoredColumn,
  seen: readonly Observed[],
  note: Note,
): FieldType | null {
  if (seen.length === 0) return stored;
  const suggests = (type: ParsedType): boolean => seen.every(({ profile, decimal }) => profile.suggests(type, decimal));
  const nested = (['json', 'list'] as const).find((type) => seen.some(({ profile }) => profile.nestedType === type));
  // A chunk's file name and heading are always text, even if they look like a number or a date.
  if (seen.some(({ input }) => input.form === 'chunks') && /^(?:group|heading)$/.test(name)) return stored ?? 'text';
  if (stored === 'text' && nested)
    note(
      `${name} is stored as text, and holds ${nested === 'list' ? 'lists' : 'objects'}. ${typeSetting(name, nested)} converts the column.`,
    );
  if (stored) return stored === 'integer' && !suggests('integer') && suggests('number') ? 'number' : stored;
  if (nested === 'json') seen[0]?.profile.remarkOnPaths(note);
  if (nested) return nested;

  const type = (['boolean', 'integer', 'number', 'time'] as const).find(suggests);
  try {
    requireSettled(type, seen);
  } catch (error) {
    // Front matter is written by hand in many files, and one odd value should not keep a folder from being searched.
    if (!(error instanceof AlgebraError) || seen.some(({ input }) => input.form !== 'chunks')) throw error;
    note(`${error.message} So ${name} is stored as text.`);
    return 'text';
  }
  seen[0]?.profile.remark(type ?? 'text', note);
  return type ?? 'text';
}
