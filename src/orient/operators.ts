import type { Role } from '../../dsl/contract/declarations.js';
import { FUNCTION_NAMES, NAMED_FUNCTIONS, type NamedFunction, parametersOf } from '../../dsl/functions/table.js';

/** What an operator needs of the corpus. */
export type Need = 'matrix' | 'embedder' | 'fts' | 'reranker' | 'columns' | 'link' | 'graph' | Role;

type Operator = readonly [section: string, token: string, meaning: string, ...needs: Need[]];

function scalarFunction(name: NamedFunction): Operator {
  const { result, usage, meaning } = NAMED_FUNCTIONS[name];
  const roles = parametersOf(name).flatMap(({ type }) => (type === 'time' || type === 'text' ? type : []));
  return [result === 'mask' ? 'restrict' : 'modulate', usage, meaning, ...roles];
}

const WRITTEN_OUT: readonly Operator[] = [
  ['score', 'E @ q', 'cosine of each row to query q; a bare q means this', 'matrix'],
  ['score', 'similar(text)', 'query from text; quotes optional', 'embedder'],
  ['score', 'a + b, a - 0.5*b', 'blend or suppress; on queries or similarity scores only; unit(q) rescales', 'matrix'],
  ['score', 'centroid(S), centroid("id", …)', 'query from the mean of those rows, at unit length', 'matrix'],
  [
    'score',
    'kw(text)',
    'BM25 on any word; kw(text, mode=all), mode=phrase, mode=prefix; mode=web needs all words and reads -x, "a b", x*, OR',
    'fts',
  ],
  ['score', 'rescore(q, S)', "S's rows scored by q", 'matrix'],
  ['score', 'rerank(name, top(100, S))', 'those rows scored by a reranker', 'reranker'],
  ['score', 'rows(m), rows()', 'the records of a mask, or all, with score 0; needs no query'],
  ['restrict', 'm ▷ S', 'keep only the rows in mask m; also m |> S; put it inside top and ⊕'],
  [
    'restrict',
    'col >= 1, col == "x", col in [a, b]',
    'masks; also < <= >, and != which keeps NULL; a time takes an ISO string',
    'columns',
  ],
  ['restrict', 'col is null, col is not null, col between 1 and 5', 'more masks on columns', 'columns'],
  [
    'restrict',
    'startswith(col, "x"), endswith(col, "x"), contains(col, "x"), col like "a%b_", ilike',
    'masks on text; only ilike ignores case',
    'columns',
  ],
  [
    'restrict',
    'json.key.sub == "x", list == "x", list in [a, b]',
    'a path stands wherever a column can; missing is NULL; a value matches only its own type. A list passes if any element does; != means none',
    'columns',
  ],
  [
    'restrict',
    'link.col == "x", exists(link), exists(link, col == "x" & col2 > 1)',
    'some linked row passes; in exists, one row passes it all. A one-row link.col stands wherever a column can',
    'link',
  ],
  [
    'restrict',
    'follow(link, S), follow(link, S, col == "x")',
    'mask of the records that the link leads to from S or a mask, such as ids(7); expand(link, S) adds them at half the score',
    'graph',
  ],
  [
    'restrict',
    'col == of(7, col), col < (col2), (col + col2) > 5',
    "of is a field's value in the record with that id; formulas compare too; a bare word on the right is text",
    'columns',
  ],
  [
    'restrict',
    'm1 & m2, m1 | m2, !m, ids("a", …), support(S)',
    'more masks; support(S) is the rows of S, so !support(S) excludes them',
  ],
  scalarFunction('recent'),
  scalarFunction('minlen'),
  [
    'modulate',
    'f * S, S + f, S - f, S / f',
    'multiply scores by or add a formula f; also w ⊙ S, boost(w, S); a NULL f counts as 0',
  ],
  [
    'modulate',
    'col, + - * /, ln(x), log10(x), exp(x), sqrt(x), abs(x), pow(x, y), min, max, clamp(x, low, high), coalesce(x, 0), when(m, a, b)',
    'formulas; a column is raw, not normalised; NULL spreads; weight(col) is coalesce(col, 0)',
  ],
  [
    'modulate',
    'age(col), count(list), count(link), count(link, m), km(lat, lon, lat0, lon0), gauss(x, origin, scale)',
    'more formulas: fractional days since a time; elements or linked rows; great-circle distance; a bell that is 0.5 at scale from origin',
    'columns',
  ],
  [
    'modulate',
    'aggregate(link.col, sum), aggregate(age(link.col), min, m)',
    'formula: max, min, sum or mean over the linked rows, or those in m; with none, sum is 0 and the others NULL',
    'link',
  ],
  ['modulate', 'formula(pow(score, 2) * col, S)', 'a new score for each row of S, where score is its present one'],
  scalarFunction('decay'),
  [
    'fuse',
    'A ⊕ B',
    'rank fusion, the way to join kw and similarity; rrf(A, B, weights=[2, 1], k=60), where 60 is the default',
  ],
  [
    'fuse',
    'sum(A, B), max(A, B), minmax(S)',
    'union by score, of any scores; a missing row adds nothing; minmax scales to 0..1',
  ],
  ['select', 'τₖ(S), top(k, S)', "the first k rows, ties by id; the tool's argument offset moves the root's top"],
  ['select', 'threshold(t, S)', 'rows with score ≥ t; without it, unrelated rows fill up top'],
  ['select', 'per(col, n, S)', 'at most n rows for each value', 'columns'],
  [
    'select',
    'diverse(0.7, S), dedup(0.95, S)',
    'reorder for variety, more of it below 0.7; drop rows above that cosine to a better one',
    'matrix',
  ],
  ['select', 'mmr(0.7, S)', 'textbook MMR, with 0.7 on the raw score', 'matrix'],
  ['select', 'earliest(n, S), latest(n, S)', 'n rows by time, of S = top(k, …) or of a mask', 'time'],
  [
    'select',
    'order(col desc, col2, S)',
    'sort S or a mask by columns, formulas or score; ascending unless desc, NULL last, ties as in S; put top outside',
    'columns',
  ],
  [
    'select',
    'grouped(col, mean, S)',
    "give each row its group's max, min, sum, mean or count of S, best group first; per(col, 1, …) keeps one row of each",
    'columns',
  ],
  [
    'select',
    'count(S), facets(col, S)',
    'as the whole last line: the number of rows, or of rows for each value or element, most first; S may be a mask',
  ],
  ['expand', 'expand(S)', 'add rows of the same group, at half the score; or expand(col, S)', 'group'],
  ['expand', 'window(n, S)', 'add rows of the same group within n positions, at lower scores', 'group', 'position'],
  ['syntax', 'name = expr', 'lines before the final expression; use parentheses around the sides of ▷ and ⊙'],
];

/** The operators that `orient` lists. A scalar function that `WRITTEN_OUT` does not mention gets a generated row. */
export const OPERATORS: readonly Operator[] = [
  ...WRITTEN_OUT,
  ...FUNCTION_NAMES.map(scalarFunction).filter(([, usage]) => !WRITTEN_OUT.some(([, token]) => token.includes(usage))),
];
