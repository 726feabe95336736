/** Proposes a link for each table that is related to the records: parents, children, and what join tables pair them with. */
import type { LinkDeclaration, Selector } from '../../dsl/contract/declarations.js';
import { printName } from '../../dsl/text/print.js';
import type { Join } from './joins.js';
import { type Reference, referencesOf, singular, stemOf } from './references.js';
import { columnOf, isSameName, isVisible, type Survey, type Table, typesOf } from './survey.js';
import { hasBody } from './texts.js';

interface Candidate extends Pick<LinkDeclaration, 'key' | 'from' | 'through' | 'to'> {
  /** The names to try for the operand, in order. */
  readonly names: readonly string[];
  readonly table: Table;
}

const bareName = ({ name }: Table): string => name.slice(name.lastIndexOf('.') + 1).replace(/^_+/, '');

/** The columns of a table that say more than which rows it pairs, and when. */
export function payloadOf(table: Table, pair: readonly string[]): string[] {
  return table.findings
    .filter(
      (column) =>
        isVisible(column) && column.type !== 'time' && !pair.includes(column.name) && !table.keys.includes(column.name),
    )
    .map(({ name }) => name);
}

/** True if the table of these two references exists to pair their rows. */
function isJoinTable(near: Reference, far: Reference): boolean {
  const pair = [near.from, far.from];
  return (
    near.owner.unique.some((columns) => pair.every((column) => columns.includes(column))) ||
    payloadOf(near.owner, pair).length === 0
  );
}

/**
 * The links that one reference to the records, or to their parent, gives.
 * @param from The column of the records that holds the value that is referred to. It is undefined for their id.
 */
function childLinks(
  near: Reference,
  all: readonly Reference[],
  { records, recordsKey }: Join,
  from: string | undefined,
): Candidate[] {
  const { owner } = near;
  const others = all.filter((other) => other.owner === owner && other.from !== near.from);
  const name = bareName(owner);
  if (owner === records)
    return [{ names: [`${stemOf(near.from)}_of`], table: owner, key: near.from, from, to: recordsKey }];

  const edge = others.find(({ target, to }) => target === records && to === recordsKey);
  const paired = others.filter(
    (far) => far.target !== records && far.target !== near.target && far.target !== owner && isJoinTable(near, far),
  );
  const through = paired.map((far) => ({
    names: [bareName(far.target), name, `${name}_${stemOf(far.from)}`],
    table: far.target,
    key: far.to,
    from,
    through: { relation: owner.name, from: near.from, to: far.from },
  }));
  const isOnlyPairs = paired.length > 0 && payloadOf(owner, [near.from, ...paired.map((far) => far.from)]).length === 0;
  const direct = {
    names: [name, `${name}_by_${stemOf(near.from)}`],
    table: owner,
    key: near.from,
    from,
    to: edge?.from,
  };
  return isOnlyPairs ? through : [...through, direct];
}

/**
 * True if a child of a parent describes the records too. That holds for the parent's tags and join tables, and for any
 * child of the document that the records were cut from. It does not hold for the sessions of a record's author.
 */
function describesParent(near: Reference, all: readonly Reference[]): boolean {
  const { owner, from, target } = near;
  const isList = owner.findings.length === 2 && !owner.keys.some((key) => key !== from);
  const isTags =
    owner.unique.some((columns) => columns.length === 2 && columns.includes(from)) &&
    payloadOf(owner, [from]).length <= 2;
  return (
    hasBody(target) ||
    isList ||
    isTags ||
    all.some((far) => far.owner === owner && far.from !== from && isJoinTable(near, far))
  );
}

function findCandidates(all: readonly Reference[], join: Join, own: Table): Candidate[] {
  const { records, recordsKey } = join;
  const unlessId = (column: string): string | undefined => (column === recordsKey ? undefined : column);
  const parents = all.filter(({ owner, target }) => owner === records && (target !== own || own === records));
  const inbound = (table: Table): Reference[] =>
    all.filter(({ owner, target }) => target === table && (owner !== own || own === records));

  const candidates: Candidate[] = [
    ...parents.map(({ from, target, to }) => ({
      names: [stemOf(from), singular(target), bareName(target), `${from}_row`],
      table: target,
      key: to,
      from: unlessId(from),
      to: target === records ? recordsKey : undefined,
    })),
    ...inbound(records).flatMap((near) => childLinks(near, all, join, unlessId(near.to))),
  ];
  for (const parent of parents.filter(({ target }) => target !== records)) {
    const isRelated = (near: Reference): boolean =>
      near.to === parent.to &&
      ![records, parent.target].includes(near.owner) &&
      !inbound(records).some(({ owner }) => owner === near.owner);
    for (const near of inbound(parent.target).filter((each) => isRelated(each) && describesParent(each, all))) {
      const prefix = stemOf(parent.from);
      for (const link of childLinks(near, all, join, unlessId(parent.from)))
        candidates.push({ ...link, names: [link.names[0]!, ...link.names.map((name) => `${prefix}_${name}`)] });
    }
  }
  // The vectors' own table may have columns to filter on, as the metadata columns of a vec0 table are.
  if (own !== records && payloadOf(own, [join.key]).some((name) => !columnOf(records, name)))
    candidates.push({ names: [bareName(own)], table: own, key: join.key });
  // A view needs no link to the tables whose columns it already has.
  const isInView = ({ findings }: Table): boolean =>
    records.kind === 'view' && findings.filter(isVisible).every(({ name }) => columnOf(records, name));
  return candidates.filter(({ table }) => !isInView(table));
}

/** A link hides a column of its name, so it takes the first name that is free and needs no backquotes. */
function freeName(names: readonly string[], taken: readonly string[]): string {
  const spelled = names
    .map((name) => name.replace(/[^\p{L}\p{N}_]+/gu, '_'))
    .filter((name) => printName(name) === name);
  const numbered = Array.from({ length: taken.length + 1 }, (_, i) => `${spelled[0] ?? 'link'}_${i + 2}`);
  return [...spelled, ...numbered].find((name) => !taken.some((other) => isSameName(other, name)))!;
}

export async function proposeLinks(
  survey: Survey,
  join: Join,
  own: Table,
  selectors: { readonly vectors: Selector; readonly records: Selector },
): Promise<Record<string, LinkDeclaration>> {
  const { records } = join;
  const all: Reference[] = [];
  for (const table of survey.tables) all.push(...(await referencesOf(survey, table, selectors.records)));

  // Where ids are unique only within a tenant, a link must keep to that tenant, or it would reach the others' rows.
  const tenantOf = (table: Table, key: string): string[] =>
    table.keys.includes(key)
      ? []
      : Object.keys(selectors.records).filter((name) =>
          table.unique.some((columns) => columns.includes(key) && columns.includes(name)),
        );
  const links: Record<string, LinkDeclaration> = {};
  for (const { names, table, key, from, through, to } of findCandidates(all, join, own)) {
    const origin = from ?? join.recordsKey;
    const parent = all.find((reference) => reference.owner === records && reference.from === origin);
    const nearTenant = parent ? tenantOf(parent.target, parent.to) : tenantOf(records, origin);
    const tenant = [...new Set([...nearTenant, ...(through ? tenantOf(table, key) : [])])];
    const isVectors = table === own && own !== records;
    if (!isVectors && ((through && nearTenant.length > 0) || tenant.some((name) => !columnOf(table, name)))) {
      survey.notes.push(
        `${table.name} is not linked, because a link to it could not be kept to one ${tenant.join(' and ')}.`,
      );
      continue;
    }
    const selector = isVectors
      ? selectors.vectors
      : table === records
        ? selectors.records
        : Object.fromEntries(tenant.map((name) => [name, selectors.records[name]!]));
    const columns = table.findings.filter(
      (column) => isVisible(column) && column.name !== key && !Object.hasOwn(selector, column.name),
    );
    const taken = ['R', 'E', 'id', 'score', 'rank', ...records.findings.map(({ name }) => name), ...Object.keys(links)];
    links[freeName(names, taken)] = {
      kind: 'link',
      relation: table.name,
      key,
      from,
      through,
      to,
      columns: columns.map(({ name }) => name),
      types: typesOf(columns),
      selector: Object.keys(selector).length > 0 ? selector : undefined,
    };
  }
  return links;
}
