/** What to tell the user when the input lacks a field that the run needs. */

import { type AlgebraError, nearest, suggest } from '../../dsl/errors/errors.js';
import { type Field, leavesOf, textOf } from './fields.js';
import { badInput, columnName, type Input, type RawRecord } from './input.js';
import { option, setting } from './option-names.js';
import { likelyVector } from './vector-field.js';

const leaves = ({ fields }: RawRecord): Field[] =>
  fields.flatMap(([name, value]) => [...leavesOf([columnName(name), value])]);

export const namesIn = (record: RawRecord): string[] => leaves(record).map(([name]) => name);

/** The field that most likely holds the text: one with a usual name for it, or else the one with the most words. */
export function likelyText(record: RawRecord): string | undefined {
  const texts = leaves(record).filter(
    (field) => [field[1]].flat().every((item) => typeof item === 'string') && !likelyVector([field]),
  );
  const merit = (field: Field): number => {
    const words = textOf([field])?.slice(0, 10_000).split(/\s+/).length ?? 0;
    return words > 0 && /(?:^|[._])(?:text|contents?|body|document|passage)$/.test(field[0]) ? 10_000 + words : words;
  };
  const [best] = texts.sort((a, b) => merit(b) - merit(a));
  return best && merit(best) > 1 ? best[0] : undefined;
}

const ROLES = { '--id': 'id', '--text': 'text', '--vector': 'vector' } as const;

export function lacking(input: Input, record: RawRecord, name: string, flag: keyof typeof ROLES): AlgebraError {
  const role = ROLES[flag];
  const names = namesIn(record);
  const likely = role === 'text' && name === 'text' && !nearest(name, names) ? likelyText(record) : undefined;
  const hint = [
    suggest(name, names, 'fields'),
    `Name one with ${option(role)}${role === 'id' ? `, or number the rows with ${setting('id', false)}` : likely ? `, as in ${setting('text', likely)}` : ''}.`,
    ...(input.form === 'cells'
      ? [`If the header is on another line, pass ${option('header')}, and if there is none, ${option('columns')}.`]
      : []),
  ];
  return badInput(record.place, `there is no field called ${name}`, hint.join(' '));
}
