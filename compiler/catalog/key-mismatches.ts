/**
 * Every operand is joined to the others by its key, so all keys must hold the same ids. This finds the pairs of tables
 * whose foreign keys show that they do not, as when `documents` is declared beside `chunks`.
 */

import { AlgebraError } from '../../dsl/errors/errors.js';
import type { Table } from './schema.js';
import { type Catalog, type ForeignKey, isLive, type OwnedForeignKey } from './table-info.js';

const withoutSchema = (relation: string): string => relation.slice(relation.lastIndexOf('.') + 1).toLowerCase();
const columnName = (relation: string, column: string): string => `${withoutSchema(relation)}.${column.toLowerCase()}`;
const isSameTable = (a: string, b: string): boolean => withoutSchema(a) === withoutSchema(b);
const isSameColumn = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

/** The name of a link from one record to another of its kind, such as `dup_of` or `nextId`, in snake case. */
const PEER_LINK =
  /(?:^|_)(?:dup|dupe|duplicates?|copy|canonical|original|next|prev|previous|related|similar|nearest|replace[sd]|supersede[sd]|merged|translation|same_as|see_also)(?:_|$)/;

const snakeCase = (name: string): string => name.replace(/(?<=[a-z])(?=[A-Z])/g, '_').toLowerCase();
const isPeerLink = ({ from }: ForeignKey): boolean => PEER_LINK.test(snakeCase(from));

/** A SQLite column without a declared type has no storage, so the catalog is asked whether it could be read. */
function hasColumn(catalog: Catalog, table: Table, column: string): boolean {
  const { name, relation, key, domain } = table;
  return isLive(catalog, { name, relation, key, domain, selector: [], columns: [column] });
}

/** The names for a column that refers to a table: for `documents`, `document_id`, `documents_id` and `documentId`. */
function linkNames(relation: string): string[] {
  const plural = relation.slice(relation.lastIndexOf('.') + 1).replace(/^./, (first) => first.toLowerCase());
  const stems = [plural.replace(/ies$/, 'y'), plural.replace(/(?<=s|x|ch|sh)es$/, ''), plural.replace(/s$/, '')];
  return [...new Set([...stems, plural].flatMap((stem) => [`${snakeCase(stem)}_id`, `${stem}Id`]))];
}

/** For the relation `app_documents` with the key `docno`, the names `document_id`, `doc_id` and `docno`. */
function getShortLinkNames({ relation, key }: Table): string[] {
  const lastWord = snakeCase(relation).split(/[._]/).at(-1)!;
  const isSpecificKey = /^[a-z].+(?:id|no)$/i.test(key) && !/^(?:row|uu|gu)id$/i.test(key);
  return [...linkNames(lastWord), ...linkNames(lastWord.slice(0, 3)), ...(isSpecificKey ? [key] : [])];
}

/** The table whose rows an operand has: its own, or the one behind a simple view. */
const baseOf = (catalog: Catalog, table: Table): string => catalog.table(table).baseTable ?? table.relation;

/** Its declared foreign keys, which for a simple view are those of its base table. */
function declaredKeys(catalog: Catalog, table: Table): readonly ForeignKey[] {
  const { references = [], baseTable, nearbyKeys } = catalog.table(table);
  return baseTable && nearbyKeys ? nearbyKeys().filter(({ owner }) => isSameTable(owner, baseTable)) : references;
}

/** The declared foreign keys of `child`, and its columns that are named after `parent`. */
function foreignKeys(catalog: Catalog, child: Table, parent: Table): ForeignKey[] {
  const declared = declaredKeys(catalog, child);
  const table = baseOf(catalog, parent);
  const isUndeclared = (column: string): boolean =>
    !declared.some(({ from }) => isSameColumn(from, column)) && hasColumn(catalog, child, column);
  // `records` states that two tables share their ids, which outweighs a column's name.
  if (Reflect.get(child, 'records') === parent.name || Reflect.get(parent, 'records') === child.name)
    return [...declared];
  const shortNames = 'roles' in parent ? getShortLinkNames(parent) : [];
  const named = [...new Set([...[parent.relation, table].flatMap(linkNames), ...shortNames])].filter(isUndeclared);
  return [...declared, ...named.map((from) => ({ from, table, to: parent.key }))];
}

/** The columns that are known to hold a table's ids: its key, and the column that its key refers to. */
function idColumns(catalog: Catalog, table: Table, other: Table): string[] {
  const ofKey = foreignKeys(catalog, table, other).filter(({ from }) => isSameColumn(from, table.key));
  return [columnName(baseOf(catalog, table), table.key), ...ofKey.map((key) => columnName(key.table, key.to))];
}

/** True for a key that is unique and does not refer to another table, so that it identifies this table's own rows. */
function isOwnKey(catalog: Catalog, table: Table): boolean {
  return catalog.table(table).unique && !declaredKeys(catalog, table).some(({ from }) => isSameColumn(from, table.key));
}

/** How the rows of two tables are really related: in words, and as the conditions of a join. */
interface Link {
  readonly name: string;
  readonly joins: readonly OwnedForeignKey[];
}

const sourceOf = ({ owner, from }: OwnedForeignKey): string => `${owner}.${from}`;

/** A link from the table of vectors by way of a third table: up to a grandparent, or across a junction table. */
function indirectLink(catalog: Catalog, child: Table, leadsToParent: (key: ForeignKey) => boolean): Link | undefined {
  const owner = baseOf(catalog, child);
  const nearby = catalog.table(child).nearbyKeys?.() ?? [];
  const keys = nearby.filter((key) => !isSameTable(key.owner, key.table) && !isPeerLink(key));
  for (const last of keys.filter(leadsToParent)) {
    const first = keys.find((key) => {
      // Where both foreign keys join key to key, all three tables have the same ids.
      if (isSameTable(key.owner, owner) && isSameTable(key.table, last.owner))
        return !(isSameColumn(key.from, child.key) && isSameColumn(key.to, last.from));
      const isAcross = isSameTable(key.owner, last.owner) && isSameTable(key.table, owner);
      return isAcross && !isSameColumn(key.from, last.from) && isSameColumn(key.to, child.key);
    });
    if (first) return { name: `${sourceOf(first)} and ${sourceOf(last)}`, joins: [first, last] };
  }
  return undefined;
}

/** @param holdsVectors Whether the child's table has a matrix. One that has none may be a 1:1 side table of the parent. */
function findLink(catalog: Catalog, child: Table, parent: Table, holdsVectors: boolean): Link | undefined {
  const parentTable = baseOf(catalog, parent);
  if (isSameTable(baseOf(catalog, child), parentTable)) return undefined;
  const [childIds, parentIds] = [idColumns(catalog, child, parent), idColumns(catalog, parent, child)];
  if (childIds.some((column) => parentIds.includes(column))) return undefined;
  // A link to another unique column of the parent, such as a slug, shows the same as a link to its key.
  const leadsToParent = ({ table, to }: ForeignKey): boolean =>
    parentIds.includes(columnName(table, to)) || (isSameTable(table, parentTable) && isOwnKey(catalog, parent));
  const key = foreignKeys(catalog, child, parent).find(
    (key) => leadsToParent(key) && (holdsVectors || !isPeerLink(key)),
  );
  if (!key) return holdsVectors ? indirectLink(catalog, child, leadsToParent) : undefined;
  const direct = { ...key, owner: hasColumn(catalog, child, key.from) ? child.relation : baseOf(catalog, child) };
  return { name: sourceOf(direct), joins: [direct] };
}

function createMismatchError(child: Table, parent: Table, link: Link): AlgebraError {
  const [childKey, parentKey] = [child, parent].map(({ relation, key }) => `${relation}.${key}`);
  const joins = link.joins.map((key) => `${sourceOf(key)} = ${key.table}.${key.to}`).join(' and ');
  return new AlgebraError(
    'bad_contract',
    `${child.name} and ${parent.name} would be joined on ${childKey} = ${parentKey}, but the link between them is ${link.name}, so a row would get another's values.`,
    {
      hint: `Declare a parent or child table with "kind": "link", joined on ${joins} (see Links in docs/data.md). If the two keys do hold the same ids, make one a foreign key to the other, or use a view that joins the tables.`,
    },
  );
}

/** Throws `bad_contract` if the keys of two of these tables hold different ids. */
export function assertSharedIds(catalog: Catalog, tables: readonly Table[]): void {
  const live = tables.filter((table) => isLive(catalog, table));
  for (const child of live) {
    const holdsVectors = live.some(
      (table) => 'space' in table && isSameTable(baseOf(catalog, table), baseOf(catalog, child)),
    );
    for (const parent of live) {
      const link = findLink(catalog, child, parent, holdsVectors);
      if (link) throw createMismatchError(child, parent, link);
    }
  }
}
