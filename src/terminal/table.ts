import stringWidth from 'fast-string-width';
import { cellText, safe } from './text.js';

function fit(text: string, width: number): string {
  if (stringWidth(text) <= width) return text;
  let kept = '';
  for (const { segment } of new Intl.Segmenter().segment(text)) {
    if (stringWidth(kept + segment) >= width) break;
    kept += segment;
  }
  return `${kept}…`;
}

/** Aligned columns. The widest text columns are cut to fit `width`; an id never is. */
export function table(rows: readonly object[], columns: readonly string[], width = Infinity): string {
  const values = rows.map((row) => columns.map((name): unknown => Reflect.get(row, name)));
  const numeric = columns.map((_, i) =>
    values.every((row) => row[i] === null || ['number', 'bigint'].includes(typeof row[i])),
  );
  const show = (value: unknown, i: number): string => {
    const text = columns[i] === 'score' && typeof value === 'number' ? showScore(value) : cellText(value);
    return safe(columns[i] === 'id' ? text : text.slice(0, 4 * width));
  };
  const lines = [columns.map(safe), ...values.map((row) => row.map(show))];
  const widths = columns.map((_, i) => lines.reduce((most, line) => Math.max(most, stringWidth(line[i]!)), 0));
  const flexible = columns.map((_, i) => i).filter((i) => !numeric[i] && columns[i] !== 'id');
  for (
    let excess = widths.reduce((sum, each) => sum + each + 2, -2) - width;
    excess > 0 && flexible.length > 0;
    excess--
  ) {
    const widest = flexible.reduce((a, b) => (widths[b]! > widths[a]! ? b : a));
    if (widths[widest]! <= 16) break;
    widths[widest]!--;
  }
  const aligned = (cell: string, i: number): string => {
    const text = fit(cell, widths[i]!);
    const padding = ' '.repeat(Math.max(widths[i]! - stringWidth(text), 0));
    return numeric[i] ? padding + text : text + padding;
  };
  return lines.map((line) => line.map(aligned).join('  ').trimEnd()).join('\n');
}

export function showScore(score: number): string {
  return score === 0 || Math.abs(score) >= 1e-4 ? score.toFixed(6) : score.toExponential(2);
}
