import stringWidth from 'fast-string-width';
import type { AlgebraError } from '../../dsl/errors/errors.js';
import { safe } from './text.js';

const CONTEXT = 60;

/**
 * Formats an error, and underlines its span in the program's text. Control characters are escaped.
 *
 * @example await corpus.run(text).catch((error) => console.error(formatError(error, text)));
 */
export function formatError({ code, message, hint, span }: AlgebraError, source?: string): string {
  const lines = [`error[${code}]: ${message}`];
  if (span && source !== undefined) {
    const start = source.slice(0, span.start).lastIndexOf('\n') + 1;
    const rest = source.slice(span.start).split(/\r?\n/, 1)[0] ?? '';
    const gutter = `  ${source.slice(0, start).split('\n').length} | `;
    const before = safe(
      span.start - start > CONTEXT
        ? `…${source.slice(span.start - CONTEXT, span.start)}`
        : source.slice(start, span.start),
    );
    const marked = rest.slice(0, Math.min(span.end - span.start, 2 * CONTEXT));
    const shown = rest.slice(0, marked.length + CONTEXT);
    lines.push(
      gutter + before + shown + (shown.length < rest.length ? '…' : ''),
      `${' '.repeat(gutter.length - 2)}| ${' '.repeat(stringWidth(before))}${'^'.repeat(stringWidth(safe(marked)) || 1)}`,
    );
  }
  if (hint) lines.push(`hint: ${hint}`);
  return safe(lines.join('\n'));
}
