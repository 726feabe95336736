/** Warnings for `kw` text that looks like query syntax. Outside the mode `web`, such text is only words. */

import { keywords } from '../../dsl/ast/constructors.js';
import type { Node } from '../../dsl/ast/node.js';
import { excerpt } from '../../dsl/errors/errors.js';
import { print } from '../../dsl/text/print.js';
import type { Schema } from '../catalog/schema.js';
import type { ScoresOf } from '../ir/logical.js';
import type { Warning } from '../values/warning.js';

const EXCLUSION_OR_PREFIX = /^(?:-[\p{L}"].*|NOT|.*[\p{L}\p{N}]\*)$/u;
const FIELD = /^([\p{L}_][\p{L}\p{N}_]*):([\p{L}\p{N}].*)$/u;
const OPTION = /^([\p{L}_][\p{L}\p{N}_]*)=(.+)$/u;

function doubt(item: string, hint: string): Warning {
  return { code: 'doubtful', message: `kw reads ${excerpt(item)} as plain words, not as syntax.`, hint };
}

const suggestion = (meant: Node): string => excerpt(print(meant), 200);

export function lintKeywords({ text, mode, fields }: ScoresOf<'keywords'>, { columns }: Schema): Warning | undefined {
  if (mode === 'web') return undefined;
  const items = text.trim().split(/\s+/);
  const last = items.at(-1)!;

  const option = items.length > 1 ? OPTION.exec(last) : null;
  if (option) {
    const [name, value] = [option[1]!, excerpt(option[2]!)];
    const words = items.slice(0, -1).join(' ').replace(/,$/, '');
    const search = suggestion(keywords(words, mode, fields));
    const meant = columns.has(name)
      ? `${name} == ${value} ▷ ${search}`
      : name === 'mode'
        ? `kw(${JSON.stringify(excerpt(words, 200))}, mode=${value})`
        : `top(${/^\d+$/.test(value) ? value : 10}, ${search})`;
    return doubt(last, `The options of kw are mode and fields. Perhaps you meant ${meant}.`);
  }

  for (const item of items) {
    const [, name = '', word = ''] = FIELD.exec(item) ?? [];
    if (columns.has(name))
      return doubt(item, `To search one column, write ${suggestion(keywords(word, mode, [{ name, weight: 1 }]))}.`);
  }
  // In the mode `prefix`, a star after the last word says what the mode does anyway.
  const isMeant = (item: string): boolean => mode === 'prefix' && item === last && /^[^-].*\*$/.test(item);
  const operator = items.find((item) => EXCLUSION_OR_PREFIX.test(item) && !isMeant(item));
  if (operator === undefined) return undefined;
  return doubt(operator, `For exclusions and prefixes, write ${suggestion(keywords(text, 'web', fields))}.`);
}
