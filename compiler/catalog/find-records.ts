/** Finds the relation that holds the records of a matrix or a keyword index. A row without a record counts as deleted. */

import { AlgebraError } from '../../dsl/errors/errors.js';
import type { MatrixOperand, RelationOperand, Schema, Table } from './schema.js';
import { isSameName } from './simple-view.js';
import { type Catalog, isLive } from './table-info.js';

type Searched = MatrixOperand | RelationOperand;

const isSameTable = (a: Table, b: Table): boolean => isSameName(a.relation, b.relation) && isSameName(a.key, b.key);

/** True if a foreign key leads from the key of `child` to the table of `parent`. */
function keyReferences(catalog: Catalog, child: Table, parent: Table): boolean {
  const references =
    isLive(catalog, child) && !isSameName(child.relation, parent.relation) ? catalog.table(child).references : [];
  return references?.some(({ from, table }) => from === child.key && isSameName(table, parent.relation)) ?? false;
}

/** True if the table or the key of `matrix` has the name of the relation's table, as `vec_posts` and `post_id` do. */
function isNamedAfter(matrix: Table, relation: Table): boolean {
  const stem = relation.relation.toLowerCase().replace(/^.*\.|s$/g, '');
  const words = `${matrix.relation.replace(/^.*\./, '')}_${matrix.key}`.toLowerCase().replace(/s?(?:_|$)/g, '_');
  return !isSameName(matrix.relation, relation.relation) && `_${words}`.includes(`_${stem}_`);
}

function hasText(catalog: Catalog, relation: RelationOperand): boolean {
  const { text } = relation.roles;
  if (relation.fts !== undefined) return true;
  return (
    text !== undefined && isLive(catalog, relation) && (catalog.table(relation).storageOf(text) ?? 'text') === 'text'
  );
}

/** The relations that may be the records: all but the side tables, whose key is a foreign key. */
function findCandidates(catalog: Catalog, schema: Schema): RelationOperand[] {
  const { relations, matrices } = schema;
  // Records may also refer to a table that only stores their vectors.
  const parents = [...relations, ...matrices.filter(({ relation }) => !/embed|vec/i.test(relation))];
  const isFiltered = (relation: Table): boolean => relation === relations[0] && relation.selector.length > 0;
  const isSideTable = (relation: Table): boolean => parents.some((parent) => keyReferences(catalog, relation, parent));
  return relations.filter((relation) => isFiltered(relation) || !isSideTable(relation));
}

/** The relation that `records` names. Without that field, each test in turn narrows the candidates, and the first is taken. */
function chooseRelation(catalog: Catalog, schema: Schema, searched: Searched): RelationOperand | undefined {
  const { relations, matrices } = schema;
  if (searched.kind === 'matrix' && searched.records !== undefined)
    return relations.find(({ name }) => name === searched.records);
  const isVirtual = (table: Table): boolean =>
    isLive(catalog, table) && Reflect.get(catalog.table(table), 'virtual') === true;
  const candidates = findCandidates(catalog, schema);
  const hasOwnRelation = candidates.some((relation) => isSameTable(searched, relation));
  const hasOtherMatrix = (relation: Table): boolean =>
    !isSameTable(searched, relation) && matrices.some((matrix) => isSameTable(matrix, relation));
  const tests: ((relation: RelationOperand) => boolean)[] = [
    (relation) => keyReferences(catalog, searched, relation),
    (relation) => isNamedAfter(searched, relation),
    (relation) => hasOwnRelation && searched.kind === 'matrix' && !hasOtherMatrix(relation),
    (relation) => relation === relations[0] && relation.selector.length > 0,
    // The columns of a vec0 table are only a copy for filtering.
    (relation) => !isVirtual(relation),
    (relation) => hasText(catalog, relation),
    (relation) => searched.kind === 'matrix' && isSameTable(searched, relation),
  ];
  const best = tests.reduce(
    (left, test) => (left.length > 1 && left.some(test) ? left.filter(test) : left),
    candidates,
  );
  const hasSeveralCorpora = matrices.some((matrix) => !isSameTable(matrix, matrices[0]!));
  if (searched.kind === 'matrix' && hasSeveralCorpora && best.some((relation) => !isSameTable(relation, best[0]!))) {
    const names = best.map(({ name }) => name);
    throw new AlgebraError('bad_contract', `The records of ${searched.name} may be in ${names.join(' or ')}.`, {
      hint: `Name their relation on the matrix, as in "records": ${JSON.stringify(names[0])}.`,
    });
  }
  return best[0];
}

/** True if every row of `table` is also a row of `relation`. */
function isSubset(table: Table, relation: Table): boolean {
  const isImplied = ([column, value]: Table['selector'][number]): boolean =>
    table.selector.some((each) => each[0] === column && each[1] === value);
  return table.relation === relation.relation && table.key === relation.key && relation.selector.every(isImplied);
}

/** The relation in which each row of `searched` must have a record. Undefined if no row can lack one. */
export function findRecords(catalog: Catalog, schema: Schema, searched: Searched): RelationOperand | undefined {
  if (schema.relations.every((relation) => isSubset(searched, relation))) return undefined;
  let records: RelationOperand | undefined;
  if (searched.kind === 'matrix' || schema.matrices.length === 0) records = chooseRelation(catalog, schema, searched);
  else {
    const ofMatrices = schema.matrices.map((matrix) => chooseRelation(catalog, schema, matrix));
    records = ofMatrices.includes(searched) ? searched : ofMatrices[0];
  }
  if (!records || isSubset(searched, records)) return undefined;
  // An inert relation leaves the other operands usable, unless it is meant to restrict them.
  const isRequired = records.selector.length > 0 || (searched.kind === 'matrix' && searched.records !== undefined);
  return isRequired || isLive(catalog, records) ? records : undefined;
}
