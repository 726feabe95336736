/**
 * Cuts Markdown or plain text into chunks. Every word ends up in exactly one, except that a table's header is repeated
 * and that Markdown's HTML comments are left out.
 */
import { type Outline, outlineOf } from './markdown.js';

export interface Chunk {
  readonly text: string;
  /** The heading of its section. */
  readonly heading: string | null;
}

interface Block {
  readonly text: string;
  readonly heading?: string | undefined;
  /** For a table, its first two lines. */
  readonly header?: string;
}

/** Paragraphs, headings and tables. Fenced code stays in one block, with any text that touches it. */
function* blocksOf({ lines, spans }: Outline): Generator<Block> {
  const textOf = (start: number, end: number): string =>
    lines
      .slice(start, end)
      .map((line) => line.trimEnd())
      .join('\n');
  let start = 0;
  for (let at = 0; at <= lines.length;) {
    const span = spans.get(at);
    const end = span?.end ?? at + 1;
    if (span ? span.kind !== 'code' : !lines[at]?.trim()) {
      if (at > start) yield { text: textOf(start, at) };
      if (span?.kind === 'heading') yield { text: textOf(at, end).trim(), heading: span.title };
      if (span?.kind === 'table') yield { text: textOf(at, end), header: `${textOf(at, at + 2)}\n` };
      start = end;
    }
    at = end;
  }
}

/**
 * Where to cut a text that is too long. From `earliest` on, prefer the end of a line, then of a sentence, then of a
 * word.
 */
function cutPoint(text: string, size: number, earliest: number): number {
  for (const boundary of [/\n/g, /[.!?]\s|[。！？]/g, /\s/g]) {
    const last = [...text.slice(0, size).matchAll(boundary)].at(-1);
    if (last && last.index >= earliest) return last.index + last[0].length;
  }
  return /[\ud800-\udbff]/.test(text.charAt(size - 1)) ? size - 1 : size;
}

export function* chunksOf(text: string, isMarkdown: boolean, size: number): Generator<Chunk> {
  let [held, hasBody] = ['', false];
  let heading: string | null = null;
  for (const block of blocksOf(isMarkdown ? outlineOf(text) : { lines: text.split('\n'), spans: new Map() })) {
    // A heading starts a chunk, and stays with the text that follows it.
    if (hasBody && (block.heading !== undefined || held.length + block.text.length + 2 > size)) {
      if (held.trim()) yield { text: held.trim(), heading };
      held = '';
    }
    held += (held && '\n\n') + block.text;
    hasBody = block.heading === undefined;
    heading = block.heading ?? heading;
    // A header is repeated only if it leaves a quarter of each chunk for rows.
    const header = block.header && block.header.length <= 0.75 * size ? block.header : '';
    let rest = held;
    let [prefix, rowsStart] = ['', held.length - block.text.length + header.length];
    while (prefix.length + rest.length > size) {
      const window = prefix + rest.slice(0, size);
      const at = cutPoint(window, size, header && rowsStart < size ? rowsStart : size / 2);
      if (window.slice(0, at).trim()) yield { text: window.slice(0, at).trim(), heading };
      rest = rest.slice(at - prefix.length);
      [prefix, rowsStart] = at >= rowsStart ? [header, header.length] : ['', rowsStart - at];
    }
    held = prefix + rest;
  }
  if (held.trim()) yield { text: held.trim(), heading };
}
