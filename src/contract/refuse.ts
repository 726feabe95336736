import { AlgebraError } from '../../dsl/errors/errors.js';

/** Throws the error for a fault in a contract. `where` and `problem` together make one sentence. */
export function refuse(where: string, problem: string, hint = 'docs/data.md describes the contract.'): never {
  throw new AlgebraError('bad_contract', `${where} ${problem}.`, { hint });
}

export const SELECTOR_HINT = 'To filter rows, use "selector" on an operand, or name a view as its "relation".';
