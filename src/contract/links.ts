/** Reads a link's declaration into the tables that it joins. */

import { type LinkOperand, type Operand, recordsOf, type Table } from '../../compiler/catalog/schema.js';
import { isSameName } from '../../compiler/catalog/simple-view.js';
import type { LinkDeclaration } from '../../dsl/contract/declarations.js';
import { refuse, SELECTOR_HINT } from './refuse.js';

interface Fields extends Pick<LinkDeclaration, 'from' | 'through' | 'to'>, Pick<LinkOperand, 'types' | 'undirected'> {
  readonly columns: readonly string[];
}

/** The link's `origin` has only its column so far. `connectLink` completes it once the records are known. */
export function readLink(linked: Table, fields: Fields, where: string): LinkOperand {
  const { columns, types, from, through, to, undirected } = fields;
  if (undirected && (to === undefined || from !== undefined || through !== undefined)) {
    const hint = 'Name the table of edges as "relation", and its two ends as "key" and "to".';
    refuse(where, 'is undirected, so it needs "to", and cannot have "from" or "through"', hint);
  }
  const unknown = Object.keys(through ?? {}).find((field) => !['relation', 'from', 'to'].includes(field));
  if (unknown)
    refuse(
      where,
      `has the unknown field "through.${unknown}"`,
      `Its fields are relation, from and to. ${SELECTOR_HINT}`,
    );

  const part = (relation: string, key: string, column: string): Table => ({
    name: linked.name,
    relation,
    key,
    selector: [],
    columns: [column],
    domain: undefined,
  });
  return {
    kind: 'link',
    ...linked,
    types,
    soleColumn: columns.length === 1 ? columns[0] : undefined,
    origin: from === undefined ? undefined : part('', '', from),
    junction: through && part(through.relation, through.from, through.to),
    to,
    undirected,
  };
}

export function connectLink(link: LinkOperand, operands: readonly Operand[], source: string): LinkOperand {
  const records = recordsOf(operands);
  if (!records) refuse(`${source}: ${link.name}`, 'is a link, and there are no records to link', 'Declare a relation.');
  const { relation, key, selector } = records;
  // A link may lead to records themselves. `within` then needs their id, to hide those that are outside.
  const own = operands
    .filter((each) => each.kind === 'relation' || each.kind === 'matrix')
    .find((each) => isSameName(each.relation, link.relation));
  return {
    ...link,
    columns: [...new Set([...link.columns, own?.key ?? link.key])],
    origin: link.origin && { ...link.origin, relation, key, selector },
  };
}
