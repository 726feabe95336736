/** A plan as a tree that a person can read. */

import { match, P } from 'ts-pattern';
import { excerpt } from '../../dsl/errors/errors.js';
import { printField, printName } from '../../dsl/text/print.js';
import { type Expr, embeddedScores, type Logical, type Query, type SortKey } from '../ir/logical.js';
import { labelOf } from '../ir/to-tree.js';
import { type Plan, type PlanStep, readsTable, type Scan, type StageNode } from './physical.js';
import type { Planner } from './planner.js';

interface Tree {
  readonly label: string;
  readonly branches: readonly Tree[];
}

const text = (node: Logical): string => labelOf(node, 100);

const keyLabel = (key: SortKey): string =>
  `${'column' in key ? printField(key.column.label) : text(key.formula)}${key.descending ? ' desc' : ''}`;

function stageLabel(node: StageNode): string {
  return match(node)
    .with({ kind: 'rrf' }, (n) => `fuse ranks, k = ${n.k}${n.weights ? `, weights ${n.weights.join(', ')}` : ''}`)
    .with({ kind: 'widen' }, () => 'widen the default pools if more rows are needed')
    .with({ kind: 'rerank' }, (n) => `rerank with ${n.name}`)
    .with({ kind: P.union('diverse', 'mmr') }, (n) => `${n.kind}, λ = ${n.lambda}`)
    .with({ kind: 'order' }, (n) => `order by ${n.keys.map(keyLabel).join(', ')}`)
    .with({ kind: 'grouped' }, (n) => `${n.aggregate} of each ${n.column.label}`)
    .with({ kind: 'dedup' }, (n) => `dedup above ${n.max}`)
    .with({ kind: 'per' }, (n) => `first ${n.n} per ${n.column.label}`)
    .with({ kind: 'expand' }, (n) => `expand by ${n.label ?? 'group'}`)
    .with({ kind: 'expandLink' }, (n) => `expand along ${n.link.name}`)
    .with({ kind: P.union('earliest', 'latest', 'window') }, (n) => `${n.kind} ${n.n}`)
    .exhaustive();
}

export interface Description {
  readonly tree: string;
  /** Every distinct plan, each after those that it reads. */
  readonly plans: readonly Plan[];
  /** True if a mask, a step or a limit is fused into the scan of a table. */
  readonly fused: boolean;
  /** True if a repeated subexpression is evaluated once. */
  readonly shared: boolean;
}

export function describe(root: Plan, planner: Planner): Description {
  const plans: Plan[] = [];
  let [fused, shared] = [false, false];

  const line = (label: string, node?: Query | Expr): Tree => ({
    label: node ? `${label} ${text(node)}` : label,
    branches: node ? [...new Set(embeddedScores(node).map((part) => planner.planOfEmbedded(part)))].map(visit) : [],
  });
  const stepLine = (step: PlanStep): Tree =>
    match(step)
      .with({ kind: 'scale' }, (s) => line(`times ${s.by}`))
      .with({ kind: 'times' }, (s) => line('times', s.weight))
      .with({ kind: 'boost' }, (s) => line('plus', s.weight))
      .with({ kind: 'formula' }, (s) => line('new score', s.weight))
      .with({ kind: 'threshold' }, (s) => line(`keep score ≥ ${s.min}`))
      .with({ kind: 'minmax' }, () => line('minmax, by the extremes before this step and before any mask outside it'))
      .exhaustive();
  const scanTree = ({ source, mask, steps, limit, pool }: Scan): Tree => {
    const cut = `top ${limit}${pool ? ` (the default pool of ${pool})` : ''}`;
    const work = [...(mask ? [line('mask', mask)] : []), ...steps.map(stepLine)];
    const after = limit === Infinity ? work : [...work, line(cut)];
    if (!readsTable(source)) {
      return work.length === 0
        ? { label: cut, branches: [visit(source)] }
        : { label: 'refine', branches: [visit(source), ...after] };
    }
    fused ||= after.length > 0;
    if (source.kind === 'records')
      return { label: `list ${excerpt(printName(source.table.name), 100)}`, branches: after };
    return source.kind === 'keywords'
      ? { label: `search ${text(source)}`, branches: after }
      : {
          label: `scan ${excerpt(printName(source.matrix.name), 100)}`,
          branches: [line('query', source.query), ...after],
        };
  };
  const visit = (plan: Plan): Tree => {
    const again = plans.includes(plan);
    const label = plan.kind === 'scan' ? '' : plan.kind === 'combine' ? plan.op : stageLabel(plan.node);
    if (again) {
      shared = true;
      return { label: `${label || 'scan'} (the same as above, evaluated once)`, branches: [] };
    }
    const tree = plan.kind === 'scan' ? scanTree(plan) : { label, branches: plan.inputs.map(visit) };
    plans.push(plan);
    return tree;
  };

  const tree = draw(visit(root)).join('\n');
  return { tree, plans, fused, shared };
}

function draw({ label, branches }: Tree): string[] {
  const below = branches.flatMap((branch, i) => {
    const [first, rest] = i === branches.length - 1 ? ['└─ ', '   '] : ['├─ ', '│  '];
    return draw(branch).map((row, at) => (at === 0 ? first : rest) + row);
  });
  return [label, ...below];
}
