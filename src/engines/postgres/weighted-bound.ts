/**
 * An upper bound on a weighted score, as one plain expression. The general form sends both ends of the similarity's
 * interval through `arithmetic`, whose test for underflow costs a subquery for each row and each end.
 * "On a server" in docs/numerics.md shows that this form gives the same bound, and cannot underflow.
 */
import { sql } from 'kysely';
import type { NestedScanner } from '../../../compiler/sql/dialect.js';
import type { Sql } from '../../../compiler/sql/fragments.js';

/** A row that has a smaller weight, other than 0, gets no bound and is settled. */
const LEAST_WEIGHT = 1e-60;
const MAX_STEPS = 4;

export function weightedBound(float: (value: number) => Sql<number>): NonNullable<NestedScanner['weightedBound']> {
  return (screen, steps, weightColumn) => {
    if (steps.length > MAX_STEPS) return undefined;
    const operations: { operator: Sql; weight: Sql<number> }[] = [];
    const [signs, guards, positives]: [Sql[], Sql[], Sql[]] = [[], [], []];
    let signOfConstants = 1;
    for (const [i, step] of steps.entries()) {
      if (step.kind === 'threshold' || step.kind === 'divide') return undefined;
      const operator = sql.raw(step.kind === 'times' ? '*' : '+');
      if (step.by.kind === 'literal') {
        const { value } = step.by;
        if (value !== 0 && Math.abs(value) < LEAST_WEIGHT) return undefined;
        if (step.kind === 'times' && value < 0) signOfConstants = -signOfConstants;
        operations.push({ operator, weight: float(value) });
      } else {
        const weight = sql<number>`${weightColumn(i)}::float8`;
        guards.push(sql`(abs(${weight}) >= ${sql.lit(LEAST_WEIGHT)} or ${weight} = 0)`);
        positives.push(sql`${weight} >= ${sql.lit(LEAST_WEIGHT)}`);
        if (step.kind === 'times') signs.push(sql`case when ${weight} < 0 then -1 else 1 end`);
        operations.push({ operator, weight });
      }
    }
    const boundFrom = (end: Sql<number>): Sql<number> =>
      operations.reduce((score, { operator, weight }) => sql<number>`(${score} ${operator} ${weight})`, end);
    // Each negative factor swaps the ends of the interval, so the product of the signs picks the end that scores higher.
    const usual = boundFrom(signOfConstants > 0 ? screen.high : screen.low);
    if (guards.length === 0) return usual;
    const signed = boundFrom(screen.end(sql`(${sql.join([float(signOfConstants), ...signs], sql` * `)})`));
    // Most weights are positive, and their rows then skip the other tests.
    return sql`case when ${sql.join(positives, sql` and `)} then ${usual}
      when ${sql.join(guards, sql` and `)} then ${signed} end`;
  };
}
