/**
 * A field is a column, a path into a JSON column, or a column of a link. A tree names each by one string, such as
 * `year`, `meta.loc["line no"]`, `meta.pages[0]` or `doc.owner`. A column's own name may contain dots, so only a
 * contract can tell where the column ends and the path begins.
 */

/** The steps into a JSON value: a key of an object, or a position in an array, counted from 0. */
export type Path = readonly (string | number)[];

const PLAIN_KEY = /^[\p{L}_][\p{L}\p{M}\p{Nd}_]*$/u;
const STEP = /\.([^.[\]]+)|\[(0|[1-9]\d{0,8})\]|\[("(?:[^"\\]|\\.)*")\]/y;

export function bracketed(step: string | number): string {
  return `[${JSON.stringify(step)}]`;
}

export function fieldName(root: string, path: Path): string {
  return (
    root +
    path.map((step) => (typeof step === 'string' && PLAIN_KEY.test(step) ? `.${step}` : bracketed(step))).join('')
  );
}

function keyIn(quoted: string): string | undefined {
  try {
    return JSON.parse(quoted);
  } catch {
    return undefined;
  }
}

/** The steps that `name` spells from `start` to its end, or undefined if that text is not a path. */
export function pathIn(name: string, start: number): Path | undefined {
  const path: (string | number)[] = [];
  for (STEP.lastIndex = start; STEP.lastIndex < name.length;) {
    const [, key, position, quoted] = STEP.exec(name) ?? [];
    const step = key ?? (position === undefined ? quoted && keyIn(quoted) : Number(position));
    if (step === undefined) return undefined;
    path.push(step);
  }
  return path;
}

/** Splits a name into the longest of `roots` that it starts with, and the path that follows. The path may be empty. */
export function splitField(name: string, roots: Iterable<string>): { root: string; path: Path } | undefined {
  let longest: { root: string; path: Path } | undefined;
  for (const root of roots) {
    if (!name.startsWith(root) || (longest && longest.root.length >= root.length)) continue;
    const path = pathIn(name, root.length);
    if (path) longest = { root, path };
  }
  return longest;
}
