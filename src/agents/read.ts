/** `read(id)`: one record in full, a page at a time. */

import { storedIds } from '../../compiler/catalog/stored-ids.js';
import { getRecordsMask } from '../../compiler/exec/orphans.js';
import { allOf, withIds } from '../../compiler/source/bound-expr.js';
import { each } from '../../compiler/source/task.js';
import { AlgebraError, excerpt } from '../../dsl/errors/errors.js';
import { parse } from '../../dsl/text/parse.js';
import { checkSelect } from '../api/options.js';
import type { Session } from '../api/session.js';
import { cellText, safe } from '../terminal/text.js';
import { clip, RESERVE } from './replies.js';

/** The id, if the text is `read(id)`. */
export function recordIn(text: string): string | number | undefined {
  const call = /^read\s*(\(.*\));?$/s.exec(text.trim())?.[1];
  const node = call === undefined ? undefined : parse(`ids ${call}`);
  return node?.kind === 'ids' && node.ids.length === 1 ? node.ids[0] : undefined;
}

export async function readRecord(
  session: Session,
  id: string | number,
  more: readonly string[],
  offset: number,
  maxChars: number,
  signal: AbortSignal,
): Promise<string> {
  const { schema } = session;
  checkSelect(
    more.filter((name) => !schema.columns.has(name)),
    schema,
  );
  const select = [...new Set([...schema.columns.keys(), ...more])];
  const { fields, warnings } = await session.execute(
    [],
    { backend: 'sql', signal, select },
    function* ({ context: { source, records }, scope }, warnings) {
      const wanted = allOf(withIds(storedIds(source, [id])), scope);
      const [found] = (yield* each(schema.relations, (table) =>
        source.read(table, [], allOf(wanted, getRecordsMask({ source, schema }, table))),
      )).flat();
      return { fields: found ? Object.entries((yield* records.read(select, [found[0]], scope))[0]!) : [], warnings };
    },
  );
  if (fields.length === 0) {
    throw new AlgebraError('unknown_name', `There is no record with the id ${excerpt(JSON.stringify(id))}.`, {
      hint: 'Copy the id from a result, with its quotes.',
    });
  }
  const isText = (name: string): number => Number(name === schema.text);
  const lines = fields
    .sort(([a], [b]) => isText(a) - isText(b))
    .map(([name, value]) => `${name}: ${typeof value === 'string' ? value : cellText(value)}`);
  const whole = safe(lines.join('\n').replaceAll('\r\n', '\n'));
  const notes = clip(warnings.map(({ message, hint }) => safe(`warning: ${message} ${hint}`)).join('\n'), maxChars / 4);
  const page = whole.slice(offset, offset + maxChars - RESERVE - notes.length).replace(/[\ud800-\udbff]$/, '');
  const end = offset + page.length;
  const cut =
    end < whole.length && `The record is cut at ${end} of ${whole.length} characters. Send offset ${end} for more.`;
  return [page, ...[cut, notes].filter(Boolean)].join('\n');
}
