/** Reads queries: TREC topics, BEIR's JSON Lines, JSON, TSV, CSV, or an id and a text on each line. */
import { badInput, shown } from '../../indexing/input.js';
import type { Note } from '../../indexing/notes.js';
import { createIdNormalizer, type Entries, idFrom, type ReadOptions, readSource, valuesOf } from './source.js';
import { filledCells, readTable, type TableFormat } from './table.js';

interface RawQuery {
  readonly place: string;
  readonly id: unknown;
  readonly text: unknown;
}

const FORMAT: TableFormat<'id' | 'text'> = {
  names: {
    id: ['queryid', 'qid', 'topicid', 'questionid', 'id', 'num', 'number', 'topic'],
    text: ['query', 'querytext', 'question', 'text', 'title', 'q'],
  },
  isHeader: ({ text }) => text !== undefined,
  isSpaced: (line) => !line.includes('\t'),
  splitOnSpaces: (line) => /^([^\s:]*)[\s:]*(.*)$/s.exec(line)!.slice(1),
};

const COLUMNS_HINT = 'Give each query an id and a text, under a header such as query_id,query.';

const ENTITIES: Readonly<Record<string, string>> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

function decodeEntities(text: string): string {
  return text.replace(/&(?:(amp|lt|gt|quot|apos)|#(\d{1,6})|#x([\da-f]{1,5}));/gi, (_, name, decimal, hex) =>
    name ? ENTITIES[name.toLowerCase()]! : String.fromCodePoint(decimal ? Number(decimal) : Number.parseInt(hex, 16)),
  );
}

/**
 * TREC's topics are SGML, in which a field ends at the next tag, and may start with a label such as "Number:". The
 * later tracks use XML, with the number as an attribute. The query is the topic's title.
 */
function* topicsIn(path: string, text: string): Generator<RawQuery> {
  const starts = [...text.matchAll(/<top(?:ic)?(\s[^>]*)?>/gi)];
  let [line, counted] = [1, 0];
  for (const [i, { index, 1: attributes = '' }] of starts.entries()) {
    line += text.slice(counted, index).split('\n').length - 1;
    counted = index;
    const body = text.slice(index, starts[i + 1]?.index).replace(/<!\[CDATA\[(.*?)\]\]>/gs, '$1');
    const field = (tag: string): string | undefined =>
      new RegExp(`<${tag}(?:\\s[^>]*)?>(.*?)(?=</?[a-z][\\w-]*(?:\\s[^<>]*)?>|$)`, 'is').exec(body)?.[1]?.trim();
    const title = field('query') ?? field('title');
    yield {
      place: `${path}, line ${line}`,
      id: /\b(?:number|id)\s*=\s*["']([^"']*)/i.exec(attributes)?.[1] ?? field('num')?.replace(/^Number\s*:/i, ''),
      text: title && decodeEntities(title.replace(/^Topic\s*:/i, '')),
    };
  }
}

function* rowsIn(path: string, text: string, note: Note): Generator<RawQuery> {
  const { header, rows } = readTable(path, text, FORMAT, note);
  for (const row of rows) {
    const place = `${path}, line ${row.line}`;
    if (header) {
      const { id, text } = header.positions;
      const cells = filledCells(path, row, header.cells);
      // Where there are no ids, the judgements name each query by its text.
      yield { place, id: cells[id ?? text!], text: cells[text!] };
      continue;
    }
    const cells = filledCells(path, row);
    if (cells.length > 2) throw badInput(place, `the row has ${cells.length} cells, and no header`, COLUMNS_HINT);
    yield { place, id: cells[0], text: cells[1] };
  }
}

function* recordsIn(records: readonly Entries[]): Generator<RawQuery> {
  for (const record of records) {
    const { place, fields } = record;
    const { id, text } = valuesOf(record, FORMAT.names);
    const isKeyedById = records.length === 1 && (id === undefined || text === undefined);
    if (isKeyedById) yield* fields.map(([id, text]) => ({ place: `${place}, query ${shown(id)}`, id, text }));
    else yield { place, id: id ?? text, text };
  }
}

/** The text of each query, by its id, in the order given. */
export async function readQueries(given: unknown, options: ReadOptions): Promise<Map<string, string>> {
  const source = await readSource('queries', given, options);
  const name = typeof given === 'string' ? given : 'The option queries';
  const found =
    typeof source !== 'string'
      ? recordsIn(source)
      : /^\s*<top(?:ic)?[\s>]/im.test(source) || /^\s*<(?:\?xml|topics)/i.test(source)
        ? topicsIn(name, source)
        : rowsIn(name, source, options.note);
  const queries = new Map<string, string>();
  const rawQueries = [...found];
  const normalizeId = createIdNormalizer(rawQueries.map(({ id }) => id));
  for (const query of rawQueries) {
    const text = typeof query.text === 'string' || typeof query.text === 'number' ? String(query.text).trim() : '';
    if (text === '') throw badInput(query.place, 'the query has no text', COLUMNS_HINT);
    const id = normalizeId(idFrom(query.place, 'query id', query.id));
    const oneLine = text.replace(/\s+/g, ' ');
    if ((queries.get(id) ?? oneLine) !== oneLine)
      throw badInput(query.place, `the id ${shown(id)} already has another text`, 'Give each query an id of its own.');
    queries.set(id, oneLine);
  }
  if (queries.size === 0) throw badInput(name, 'there are no queries', COLUMNS_HINT);
  return queries;
}
