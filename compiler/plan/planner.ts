import { mapChildren, type Node } from '../../dsl/ast/node.js';
import type { MatrixOperand, RelationOperand } from '../catalog/schema.js';
import { type Expr, embeddedScores, type Query, type Scores } from '../ir/logical.js';
import { toTree } from '../ir/to-tree.js';
import { THRESHOLDS } from '../thresholds.js';
import {
  type Backend,
  extensible,
  inputsOf,
  type Plan,
  type PlanStep,
  readsTable,
  runsInProcess,
  scanOf,
  withMask,
  withStep,
} from './physical.js';
import { closePools, isDefaultPool } from './pools.js';

/** What the planner needs to know of the data source. */
export interface Capabilities {
  /** The matrices, and the relations with keyword indexes, to scan on the kernel backend. The data source scans the others. */
  readonly onKernel: ReadonlySet<MatrixOperand | RelationOperand>;
  /** True if the data source can nest scans in one request, to filter, weight or add up their results. */
  readonly nestsScans: boolean;
}

/**
 * Adds a step to a plan. The kernel can fuse any weight into its scan of a matrix. If the scan cannot apply the step, the step goes
 * into a second scan, which reads the rows of the first in this process.
 */
function withWeight(plan: Plan, step: PlanStep): Plan {
  const { source } = extensible(plan);
  const isFused =
    !runsInProcess(step) ||
    !readsTable(source) ||
    (source.kind === 'similarity' && source.backend === 'kernel' && step.kind !== 'formula');
  return withStep(isFused ? plan : scanOf(plan), step);
}

/** Makes the physical plans of one run. Equal subexpressions get one plan object, so they are evaluated once. */
export class Planner {
  /**
   * The plans that have several consumers. Each is evaluated separately and memoised, not nested in a larger request.
   */
  private readonly shared = new Set<Plan>();
  private readonly plans = new Map<number, Plan>();
  private readonly embedded = new Map<Scores, Plan>();
  private readonly shapes = new Map<string, number>();
  private readonly shapeIds = new Map<Node, number>();

  constructor(private readonly capabilities: Capabilities) {}

  /** `kernel` if the run scans any matrix or keyword index on the kernel backend. */
  get backend(): Backend {
    return this.capabilities.onKernel.size > 0 ? 'kernel' : 'sql';
  }

  /** Plans a whole program, including the scores that are nested in its queries, masks and weights. */
  root(node: Scores): Plan {
    return closePools(this.build(node));
  }

  private build(node: Scores): Plan {
    switch (node.kind) {
      case 'similarity':
        this.planInside(node.query);
        return scanOf({ backend: this.capabilities.onKernel.has(node.matrix) ? 'kernel' : 'sql', ...node });
      case 'keywords':
        return scanOf({ backend: this.capabilities.onKernel.has(node.table) ? 'kernel' : 'sql', ...node });
      case 'records':
        return scanOf({ backend: 'sql', ...node });
      case 'top': {
        const { k: limit, pool } = node;
        return { ...extensible(isDefaultPool({ pool }) ? this.build(node.input) : this.root(node.input)), limit, pool };
      }
      case 'restrict':
        this.planInside(node.mask);
        return withMask(this.build(node.input), node.mask);
      case 'times':
      case 'boost':
      case 'formula':
        this.planInside(node.weight);
        return withWeight(this.build(node.input), { kind: node.kind, weight: node.weight });
      case 'scale':
        return withStep(this.build(node.input), { kind: 'scale', by: node.by });
      case 'threshold':
        return withStep(this.build(node.input), { kind: 'threshold', min: node.min });
      case 'minmax': {
        const of = this.withFewMinmaxSteps(this.part(node.input));
        return withStep(of, { kind: 'minmax', of });
      }
      case 'add':
      case 'sum':
      case 'max':
        return this.once(node, () => ({
          kind: 'combine',
          op: node.kind,
          inputs: node.inputs.map((input) => this.part(input)),
        }));
      case 'order':
      case 'grouped':
      case 'earliest':
      case 'latest':
        if (node.kind === 'order') for (const key of node.keys) if ('formula' in key) this.planInside(key.formula);
        return this.once(node, () => {
          const input = this.part(node.input);
          // These sort their whole input, unless it is a default pool of their own.
          return 'n' in node && node.input.kind === 'top' && node.input.pool
            ? closePools({ kind: 'stage', node, inputs: [input] }, node.n)
            : { kind: 'stage', node, inputs: [closePools(input)] };
        });
      default: {
        const inputs = node.kind === 'rrf' ? node.inputs : [node.input];
        return this.once(node, () => ({ kind: 'stage', node, inputs: inputs.map((input) => this.part(input)) }));
      }
    }
  }

  /** Plans a subexpression, and reuses the plan of an equal subexpression if there is one. Its default pools are open. */
  part(node: Scores): Plan {
    return this.once(node, () => this.build(node));
  }

  /** The plan of the scores inside a `support` or a `centroid`. */
  planOfEmbedded(node: Scores): Plan {
    const plan = this.embedded.get(node) ?? closePools(this.part(node));
    this.embedded.set(node, plan);
    return plan;
  }

  /** True if the executor sends the whole plan to the data source as one request. */
  isPushedDown(plan: Plan): boolean {
    const isOnSql = (each: Plan): boolean =>
      each.kind === 'scan' && readsTable(each.source) ? each.source.backend === 'sql' : inputsOf(each).every(isOnSql);
    return this.fitsOneRequest(plan) && isOnSql(plan);
  }

  /**
   * True if the data source could compute the plan in one request, ignoring the backends that were chosen. The plan
   * must consist only of scans and `+`, and have no formula that only this process can compute.
   *
   * @param repeatsShared True to allow shared inputs, which the request then computes at each use. `compile` needs
   * this, because it returns a single statement.
   */
  fitsOneRequest(plan: Plan, repeatsShared = false): boolean {
    const nests = (input: Plan): boolean =>
      this.capabilities.nestsScans &&
      (repeatsShared || !this.shared.has(input)) &&
      this.fitsOneRequest(input, repeatsShared);
    const isJoin = plan.kind === 'combine' && plan.op === 'add' && plan.inputs.length <= THRESHOLDS.joinedInputs;
    const isScan = plan.kind === 'scan' && !plan.steps.some(runsInProcess);
    return (isScan || isJoin) && inputsOf(plan).every(nests);
  }

  private planInside(node: Query | Expr): void {
    for (const scores of embeddedScores(node)) this.planOfEmbedded(scores);
  }

  /**
   * Each `minmax` reruns the earlier steps of its scan to find the extremes, so a long chain of them is costly. At the
   * threshold, the rows so far are materialised and a new scan starts from them.
   */
  private withFewMinmaxSteps(plan: Plan): Plan {
    if (extensible(plan).steps.filter(({ kind }) => kind === 'minmax').length < THRESHOLDS.minmaxSteps) return plan;
    this.shared.add(plan);
    return scanOf(plan);
  }

  private once(node: Scores, build: () => Plan): Plan {
    const shape = this.shapeOf(toTree(node));
    const known = this.plans.get(shape);
    if (known) this.shared.add(known);
    const plan = known ?? build();
    this.plans.set(shape, plan);
    return plan;
  }

  /** Hash-consing: equal trees get the same number. A subquery may be nondeterministic, so it equals only itself. */
  private shapeOf(tree: Node): number {
    let id = this.shapeIds.get(tree);
    if (id === undefined) {
      const numbered = (child: Node): Node => ({ kind: 'operand', name: String(this.shapeOf(child)) });
      const shape = tree.kind === 'subquery' ? String(this.shapeIds.size) : JSON.stringify(mapChildren(tree, numbered));
      id = this.shapes.get(shape) ?? this.shapes.size;
      this.shapes.set(shape, id);
      this.shapeIds.set(tree, id);
    }
    return id;
  }
}
