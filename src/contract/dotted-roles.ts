/**
 * A role such as `"text": "user.bio"` is read as a path if the contract lists the column `user`. But a table may have a
 * column of that whole name, as a flattened export does. Only the database can tell, and such a column wins.
 */

import { fieldOf, type RelationOperand, Schema } from '../../compiler/catalog/schema.js';
import { type Catalog, isLive } from '../../compiler/catalog/table-info.js';
import { declarationsOf, type RelationDeclaration, ROLES } from '../../dsl/contract/declarations.js';
import { toSchema } from './read.js';

/** The roles that may be either, as the contract spells them. A path into a column of the type `json` is not in doubt. */
function doubtfulRoles(relation: RelationOperand, contract: object): string[] {
  const declared = declarationsOf(contract)[relation.name] as RelationDeclaration;
  return ROLES.flatMap((role) => {
    const name = declared[role];
    const isPath = name !== undefined && name !== relation.key && !relation.columns.includes(name);
    return isPath && relation.types.get(fieldOf(relation, name)!.column) !== 'json' ? name : [];
  });
}

export function hasDoubtfulRoles(schema: Schema, contract: object): boolean {
  return schema.relations.some((relation) => doubtfulRoles(relation, contract).length > 0);
}

/** The schema in which each such role that the database has as a column is that column. */
export function withDottedColumns(schema: Schema, contract: object, catalog: Catalog): Schema {
  const declared = declarationsOf(contract);
  for (const relation of schema.relations) {
    const found = doubtfulRoles(relation, contract).filter((name) => isLive(catalog, { ...relation, columns: [name] }));
    const declaration = declared[relation.name] as RelationDeclaration;
    declared[relation.name] = { ...declaration, columns: [declaration.columns ?? [], found].flat() };
  }
  return new Schema([...toSchema({ operands: declared }).operands.values()], schema.embedder);
}
