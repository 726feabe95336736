/** The YAML or TOML block at the top of a Markdown file. */

import { AlgebraError } from '../../../dsl/errors/errors.js';
import { isObject } from '../../api/options.js';
import { messageOf } from '../../engines/engine.js';
import type { Field } from '../fields.js';
import { badInput, nameKey, shown } from '../input.js';
import { counted, MAX_FRONT_MATTER_CHARACTERS } from '../limits.js';
import type { Note } from '../notes.js';
import { setting } from '../option-names.js';
import type { InputOptions } from '../options.js';
import { readDate } from '../spellings.js';

/** The fields that the indexer gives each chunk. */
const TAKEN = ['id', 'text', 'heading', 'group', 'position', 'time'];
/** The names that site generators and note apps use for a page's date, in the order of preference. */
const DATE_FIELDS = [
  'date',
  'pubdate',
  'publishdate',
  'published',
  'publishedat',
  'created',
  'createdat',
  'datecreated',
  'sourcetime',
  'updated',
  'updatedat',
  'lastmod',
  'modified',
];

async function parseYaml(source: string, file: string): Promise<unknown> {
  const { parseDocument, visit } = await import('yaml');
  const document = parseDocument(source, { intAsBigInt: true, prettyErrors: false, logLevel: 'error' });
  if (document.errors[0]) throw document.errors[0];
  visit(document, {
    // YAML reads the code 007 as 7, and the version 1.10 as 1.1. Their spelling is kept, as in a CSV cell.
    Scalar(_, node, ancestors) {
      const isField = ancestors.length === 3;
      if (typeof node.value === 'number' && !Number.isFinite(node.value)) node.value = null;
      else if (/^0\d+$/.test(node.source ?? '') || (isField && /^\d+\.\d+0$/.test(node.source ?? '')))
        node.value = node.source;
    },
  });
  try {
    return document.toJS({ maxAliasCount: 100 });
  } catch (error) {
    if (!/excessive alias/i.test(messageOf(error))) throw error;
    throw badInput(file, 'its front matter is over the limit of 100 uses of aliases', 'Write the values out.');
  }
}

async function parseToml(source: string): Promise<unknown> {
  return (await import('smol-toml')).parse(source, { integersAsBigInt: 'asNeeded' });
}

function fieldsOf(data: Record<string, unknown>, file: string, note: Note): Field[] {
  const fields = new Map<string, Field>();
  for (const [written, value] of Object.entries(data)) {
    const name = TAKEN.includes(nameKey(written)) ? `source_${nameKey(written)}` : written;
    if (name !== written) note(`The field ${shown(written)} is stored as ${name}, because its own name is taken.`);
    if (fields.has(nameKey(name)))
      note(`${file}: ${shown(written)} repeats a field of its front matter, and was left out.`);
    else fields.set(nameKey(name), [name, value]);
  }
  return [...fields.values()];
}

/** Splits a Markdown text into the fields of its front matter and its body. */
export async function splitFrontMatter(
  text: string,
  file: string,
  note: Note,
): Promise<{ fields: Field[]; body: string }> {
  const whole = { fields: [], body: text };
  const opening = /^\s*?(?<=^|\n)(---|\+\+\+)[ \t]*\n/.exec(text.slice(0, 100));
  if (!opening) return whole;
  const [rest, isYaml] = [text.slice(opening[0].length), opening[1] === '---'];
  const closing = (isYaml ? /^(?:---|\.\.\.)[ \t]*$/m : /^\+\+\+[ \t]*$/m).exec(rest);
  if (!closing) return whole;
  const [source, body] = [rest.slice(0, closing.index), rest.slice(closing.index + closing[0].length)];
  if (source.trim() === '') return { fields: [], body };
  // A text may also begin with a thematic break. Front matter has a field on its first line that is not a comment.
  const firstLine = /^[ \t]*[^\s#].*/m.exec(source)?.[0].slice(0, 200) ?? '';
  if (isYaml && !/^\s*(?:\{|[^:]+:(?:\s|$))/.test(firstLine)) return whole;
  if (source.length > MAX_FRONT_MATTER_CHARACTERS)
    throw badInput(
      file,
      `its front matter is over the limit of ${counted(MAX_FRONT_MATTER_CHARACTERS)} characters`,
      'Move the data to a JSON file.',
    );
  try {
    const data = await (isYaml ? parseYaml(source, file) : parseToml(source));
    return isObject(data) ? { fields: fieldsOf(data, file, note), body } : whole;
  } catch (error) {
    if (error instanceof AlgebraError) throw error;
    const problem = `its front matter is not valid ${isYaml ? 'YAML' : 'TOML'} (${messageOf(error).split('\n')[0]})`;
    note(`${file}: ${problem}, so it was indexed as text and gave no columns.`, {
      kind: 'bad front matter',
      place: file,
    });
    return { fields: [], body: source + body };
  }
}

/** The date that the front matter gives the document, in ISO 8601. */
export function dateIn(
  fields: readonly Field[],
  file: string,
  { dateOrder }: InputOptions,
  note: Note,
): string | undefined {
  const [field] = DATE_FIELDS.flatMap((key) =>
    fields.filter(([name, value]) => nameKey(name).replace(/[-_]/g, '') === key && value && typeof value !== 'boolean'),
  );
  if (!field) return undefined;
  const [name, value] = field;
  const written = value instanceof Date ? value.toISOString() : String(value).trim();
  const orders = dateOrder ? [dateOrder] : (['dmy', 'mdy'] as const);
  const [date, other] = new Set(orders.flatMap((order) => readDate(written, order) ?? []));
  if (date && !other) return date;
  if (other)
    throw badInput(
      file,
      `${shown(written)} in ${name} could be ${date} or ${other}`,
      `Pass ${setting('dateOrder', 'dmy')} if the day comes first, or ${setting('dateOrder', 'mdy')} if the month does.`,
    );
  note(`${file}: ${shown(written)} in ${name} is not a date. Its time is that of the file.`, {
    kind: 'not a date',
    place: file,
  });
  return undefined;
}
