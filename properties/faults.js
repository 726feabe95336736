// Faults to plant in the source, one at a time, to show that the tests notice. `npm run test:faults` runs them.
// They are limited to the numeric bounds and to tenant isolation, where a weak test would go unnoticed the longest.

/** A test, by its file and a part of its title. */
const property = (name, title) => ({ file: `properties/laws/${name}.test.ts`, title });
const path = (name) => property('thresholds', `${name} gives the rows`);
const example = (name, title) => ({ file: `test/conformance/${name}.test.ts`, title: `sql > ${title}` });

/** In `file`, the one occurrence of `text` becomes `replacement`. The test `caughtBy` must then fail. */
const fault = (caughtBy, file, text, replacement) => ({ caughtBy, file, text, replacement });

const NUMERIC_BOUNDS = {
  'a kernel bound half as wide': fault(
    property('bounds', "the kernel's interval"),
    'compiler/vector/quantised-query.ts',
    '(rowRounding + joinRounding + queryRounding + sumRounding) * margin',
    '(rowRounding + joinRounding + queryRounding + sumRounding) * 0.5',
  ),
  'trusting the cosine of a row whose squares overflow': fault(
    property('bounds', "the SQL screen's interval"),
    'src/engines/sqlite/scanner.ts',
    ', 1)) end`',
    ', 3)) end`',
  ),
  'trusting the cosine of a row whose squares underflow': fault(
    property('bounds', "the SQL screen's interval"),
    'src/engines/sqlite/scanner.ts',
    "glob '[3-7B-F]?'",
    "glob '??'",
  ),
  'a bound on the high plane that is 2% too narrow': fault(
    property('bounds', "the high plane's bound"),
    'compiler/vector/quantised-query.ts',
    'norm(scaled) * margin',
    'norm(scaled) * 0.98',
  ),
  'a kernel bound on dot products and distances that ignores underflow': fault(
    property('metrics', "holds each row's dot product and distance"),
    'compiler/vector/metric-bound.ts',
    'UNDERFLOW * (1 + maxRowLength + queryLength)',
    '2 ** -149',
  ),
  "a SQL bound on distances that ignores the query's rounding": fault(
    property('metrics', "the SQL screen's interval holds each row's dot product and distance, on sql"),
    'compiler/sql/screen.ts',
    '(queryRounding + underflow)',
    'underflow',
  ),
  'trusting the most similar rows without the ceiling': fault(
    path('new weights for which the most similar rows are not enough'),
    'compiler/exec/kernel-scan.ts',
    'last > ceiling(-most, othersBelow)',
    'last > -Infinity',
  ),
  'a SQL screen with no second pass': fault(
    path('a second pass after the SQL shortlist'),
    'compiler/sql/matrix-scan.ts',
    '`(select case when ',
    '`(select case when 0 and ',
  ),
  'a sum that bounds unread rows as max does': fault(
    path('the deepening of sum'),
    'compiler/exec/combine.ts',
    "op === 'sum' && positive",
    'false && positive',
  ),
  'stopping a formula at the first rows': fault(
    example('formulas', 'the best rows under a formula'),
    'compiler/exec/refine.ts',
    'if (rivals.length === 0) return best;',
    'return best;',
  ),
};

const TENANT_ISOLATION = {
  "counting other tenants' rows in a tenant's own statistics": fault(
    property('within', 'nothing that a tenant can see'),
    'compiler/exec/executor.ts',
    '{ ...input, population }',
    'input',
  ),
  "counting other tenants' rows in held posting lists": fault(
    property('postings', 'tokenize = porter'),
    'compiler/bm25/posting-cache.ts',
    'population ? postingsAmong(list, population) : list',
    'list',
  ),
  'showing an edge that leaves within': fault(
    example('links', 'within hides'),
    'compiler/exec/linked-rows.ts',
    'table.to === undefined ? undefined : refers(table.to)',
    'undefined',
  ),
  "reading an outside record's value": fault(
    example('links', 'within hides'),
    'compiler/exec/other-record.ts',
    '[written.id])), scope, ',
    '[written.id])), ',
  ),
  'reading a row that has left the tenant since the scan': fault(
    { file: 'test/conformance/moved-rows.test.ts', title: 'no read after the scan' },
    'compiler/exec/scope-recheck.ts',
    'scope && !source.kernel',
    'false',
  ),
};

export const FAULTS = { ...NUMERIC_BOUNDS, ...TENANT_ISOLATION };

/** A Vite plugin that plants one fault as its file is loaded. Nothing on disk changes. */
export function plant(name) {
  const { file, text, replacement } = FAULTS[name];
  return {
    name: 'plant',
    enforce: 'pre',
    transform: (code, id) => (id.endsWith(`/${file}`) ? code.replace(text, () => replacement) : undefined),
  };
}
