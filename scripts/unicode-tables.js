// Asks SQLite how FTS5 tokenizes each character, and writes the answers as the memory engine's tables.
// FTS5's own tables are fixed at Unicode 6.1, so JavaScript's \p{…} and toLowerCase would give other tokens.
import { execSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import Database from 'better-sqlite3';

const TARGET = 'src/engines/memory/keywords/unicode-tables.ts';
const CODES = Array.from({ length: 0x110000 }, (_, code) => code);
const isMalformed = (code) => (code >= 0xd800 && code <= 0xdfff) || code === 0xfffe || code === 0xffff;

/** For each code point, the tokens of a text that has it between two digits. */
function probe(tokenizer) {
  const db = new Database(':memory:');
  db.exec(`create virtual table texts using fts5(text, tokenize = '${tokenizer}');
    create virtual table tokens using fts5vocab(texts, instance)`);
  const insert = db.prepare('insert into texts(rowid, text) values (?, ?)');
  db.transaction(() => {
    for (const code of CODES) insert.run(code, `1${String.fromCodePoint(code)}2`);
  })();
  const tokens = CODES.map(() => []);
  for (const { doc, term } of db.prepare('select doc, term from tokens').iterate()) tokens[doc].push(term);
  return tokens;
}

/** The inside of a regular expression's character class. */
function classOf(isMember) {
  const escaped = (code) => `\\u${code > 0xffff ? `{${code.toString(16)}}` : code.toString(16).padStart(4, '0')}`;
  const starts = CODES.filter((code) => isMember(code) && (code === 0 || !isMember(code - 1)));
  return starts
    .map((start) => {
      let end = start;
      while (end + 1 < CODES.length && isMember(end + 1)) end++;
      return end === start ? escaped(start) : `${escaped(start)}-${escaped(end)}`;
    })
    .join('');
}

const [words, trigrams] = [probe('unicode61 remove_diacritics 2'), probe('trigram')];
const inside = ([token]) => token.slice(1, -1);
const isSeparator = (code) => words[code].length === 2;

const folds = [];
const accented = {};
for (const code of CODES.filter((each) => each > 0 && !isMalformed(each))) {
  const lower = inside(trigrams[code]);
  const offset = lower.codePointAt(0) - code;
  const run = folds.at(-1);
  const step = run && (run[1] === 1 ? code - run[0] : run[2]);
  if (run?.[3] === offset && code === run[0] + run[1] * step) run.splice(1, 2, run[1] + 1, step);
  else if (offset !== 0) folds.push([code, 1, 1, offset]);
  const plain = isSeparator(code) ? '' : inside(words[code]);
  if (plain !== '' && plain !== lower && !accented[plain]?.includes(lower))
    accented[plain] = (accented[plain] ?? '') + lower;
}

writeFileSync(
  TARGET,
  `// Made by scripts/unicode-tables.js, from the tokens that SQLite's FTS5 makes of each character.

/** The characters that end a token, as the inside of a character class. */
export const SEPARATORS = ${JSON.stringify(classOf(isSeparator))};

/** The combining marks that a token may hold, and that are removed from it. */
export const DIACRITICS = ${JSON.stringify(classOf((code) => !isSeparator(code) && inside(words[code]) === ''))};

/** Runs of code points that fold to lower case by adding an offset. */
// biome-ignore format: a line for each run would hide the rest of the file.
export const CASE_FOLDS: readonly (readonly [first: number, count: number, step: number, offset: number])[] = ${JSON.stringify(folds)};

/** The letters in lower case that lose their accents, by the letter that is left. */
export const ACCENTED: Readonly<Record<string, string>> = ${JSON.stringify(accented)};
`,
);
execSync(`npx biome format --write ${TARGET}`);
