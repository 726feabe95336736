/** Program text without the Markdown fence or `algebra('…')` call that may surround it. */
export interface Unwrapped {
  readonly text: string;
  /** Maps an offset in `text` to one in the original, so that spans point at what the user sent. */
  readonly original: (offset: number) => number;
}

const FENCE = /^(?:`{3,}|~{3,})(?:[\w-]*[ \t]*\r?\n)?/;
const CALL = /^algebra\s*\(\s*(['"])/;

export function unwrap(source: string): Unwrapped {
  let text = source;
  let start = 0;
  const peel = (front: number, back: number): void => {
    const inner = text.slice(front, text.length - back);
    start += front + inner.length - inner.trimStart().length;
    text = inner.trim();
  };
  peel(0, 0);

  const fence = FENCE.exec(text)?.[0];
  if (fence) {
    let closing = 0;
    while (closing < text.length - fence.length && text.at(-1 - closing) === fence[0]) closing++;
    peel(fence.length, closing >= 3 ? closing : 0);
  } else if (/^`[^`]+`$/.test(text) && /[(@]/.test(text)) {
    peel(1, 1);
  }

  const dropped: number[] = [];
  const [call, quote] = CALL.exec(text) ?? [];
  if (call && quote) {
    const last = text.lastIndexOf(quote);
    if (last >= call.length && /^\s*\)\s*;?$/.test(text.slice(last + 1))) {
      peel(call.length, text.length - last);
      // Inside the call, the quote is doubled as in SQL or escaped as in most other languages.
      text = text.replace(new RegExp(`[\\\\${quote}]${quote}`, 'g'), (_pair, at: number) => {
        dropped.push(at - dropped.length);
        return quote;
      });
    }
  }
  return { text, original: (offset) => start + offset + countBelow(dropped, offset) };
}

function countBelow(sorted: readonly number[], value: number): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle]! < value) low = middle + 1;
    else high = middle;
  }
  return low;
}
