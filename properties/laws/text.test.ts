import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { DEFAULT_LIMITS } from '../../dsl/ast/limits.js';
import { validate } from '../../dsl/ast/validate.js';
import * as a from '../../src/index.js';
import { checked, masks, programs } from '../generators/programs.js';
import { runs } from '../settings.js';

const text = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.string({ unit: fc.constantFrom(...'"\'`\\()[],#-$= \nτ₁“”;') }),
);
const name = fc.oneof(
  text,
  fc.constantFrom('top', 'and', 'in', 'not', 'select', 'k', 'τ', 'τ1', 'q₁', 'algebra', 'mode', 'true', '1'),
);
const number = fc.double({ noNaN: true, noDefaultInfinity: true });
const value = fc.oneof(text, number, fc.boolean(), fc.constant(null), fc.bigInt());

/** Trees whose names, texts and numbers are as awkward as can be. */
const awkward = fc.tuple(name, text, value, number).chain(([n, t, v, x]) => {
  const operand = a.operands({ [`${n}`]: { kind: 'query' } })[n] ?? a.param(n);
  return fc.constantFrom(
    operand,
    a.rrf(a.kw(t, { mode: 'all' }), a.similar(t), operand, { k: x, weights: [x] }),
    a
      .column(n)
      .eq(v)
      .restrict(a.param(n).scale(x).minus(operand.scale(x)).scale(-1).scale(-1)),
    a.column(n).in([v, t]).not().or(a.column(n).ne(v).not()).and(a.ids(t, x)),
    a.per(a.column(n), x, a.expand(a.column(n), a.rerank(n, a.weight(n).times(a.mask(n).restrict(operand))))),
    a.expand(
      a.top(
        x,
        a
          .centroid(t, x)
          .plus(a.vector([x, -0]))
          .plus(a.centroid(operand))
          .plus(a.centroid(a.column(n).in([v, v]))),
      ),
    ),
  );
});

test('parse of print gives the same tree, in Unicode and in ASCII', async () => {
  await fc.assert(
    fc.property(fc.oneof(programs, masks, awkward), fc.boolean(), (program, ascii) => {
      expect(a.parse(a.print(program, { ascii }))).toEqual(program.ast);
    }),
    runs(3000),
  );
});

test('ASCII output adds no other characters', async () => {
  const foreign = (printed) => printed.replace(/"(?:[^"\\]|\\.)*"/g, '').match(/[^ -~]/g);
  await fc.assert(
    fc.property(programs, (program) => void expect(foreign(a.print(program, { ascii: true }))).toBeNull()),
    runs(300),
  );
});

test('a program survives JSON', async () => {
  await fc.assert(
    fc.property(fc.oneof(programs, awkward), (program) => {
      expect(validate(JSON.parse(JSON.stringify(program)), DEFAULT_LIMITS)).toEqual(program.ast);
    }),
    runs(500),
  );
});

function expectProgramOrError(read: () => unknown, length?: number) {
  try {
    expect(checked({ ast: read() })).toHaveProperty('kind');
  } catch (error) {
    if (!(error instanceof a.AlgebraError)) throw error;
    if (length === undefined) return;
    expect(error.hint).toBeTruthy();
    expect(0 <= error.span.start && error.span.start <= error.span.end && error.span.end <= length).toBe(true);
  }
}

const piece = fc.oneof(
  fc.constantFrom(
    ...'()[],;=@*+-!&|<>$"\'`\\#.\n ▷⊙⊕τ₁“_{}/0',
    'top(',
    'kw(',
    ' in ',
    'x = ',
    '```',
    "algebra('",
    '\\left(',
    '1e999',
    'E',
    'm',
    'w',
    'q1',
    '\n  ',
  ),
  fc.string({ unit: 'binary', maxLength: 2 }),
);

test('any text gives a program, or an error with a place and a fix', async () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(4), fc.oneof(piece, fc.constant(''))), {
    minLength: 1,
    maxLength: 3,
  });
  const mutated = fc.tuple(programs, fc.boolean(), edits).map(([program, ascii, changes]) =>
    changes.reduce(
      (source, [at, cut, insert]) => {
        const start = at % (source.length + 1);
        return source.slice(0, start) + insert + source.slice(start + cut);
      },
      a.print(program, { ascii }),
    ),
  );
  await fc.assert(
    fc.property(fc.oneof(mutated, fc.string({ unit: piece }), text), (source) =>
      expectProgramOrError(() => a.parse(source), source.length),
    ),
    runs(6000),
  );
});

test('any JSON gives a program or an error', async () => {
  const damaged = fc.tuple(programs, fc.nat(30), fc.jsonValue({ maxDepth: 1 })).map(([program, at, junk]) => {
    let seen = 0;
    return JSON.parse(JSON.stringify(program, (_, field) => (seen++ === at ? junk : field)));
  });
  await fc.assert(
    fc.property(fc.oneof(damaged, fc.jsonValue()), (data) =>
      expectProgramOrError(() => validate(data, DEFAULT_LIMITS)),
    ),
    runs(1000),
  );
});
