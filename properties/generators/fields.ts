/** Masks, formulas and keys on JSON paths, lists and links. */
import * as fc from 'fast-check';
import * as a from '../../src/index.js';
import { AWKWARD_KEY, contractFor, factor, INTEGER_IDS, moment, scalar, TAGS, TEXT_IDS } from './worlds.js';

const { R, doc, notes, labels, cites, related, peers } = a.operands(contractFor());

export const apply = (make, ...parts) => fc.tuple(...parts).map((values) => make(...values));
export const comparison = fc.constantFrom('eq', 'ne', 'lt', 'lte', 'gt', 'gte');
export const id = fc.constantFrom(
  ...TEXT_IDS.filter((each) => each !== '007'),
  ...INTEGER_IDS,
  'd11',
  'd12',
  11,
  12,
  '13',
);

const tag = fc.constantFrom(...TAGS);
const year = fc.integer({ min: 2018, max: 2022 });
const excludedEnd = fc.constantFrom(undefined, 'low', 'high', 'both');
const textTest = fc.constantFrom('startsWith', 'contains', 'ilike');

/** Every kind of test on one field. `other` is the field of another record that it may be compared with. */
function tests(field, literal, other?) {
  return fc.oneof(
    { weight: 4, arbitrary: apply((op, value) => field[op](value), comparison, literal) },
    apply((low, high, exclude) => field.between(low, high, { exclude }), literal, literal, excludedEnd),
    fc.array(literal, { maxLength: 3, size: 'max' }).map((values) => field.in(values)),
    fc.constantFrom(field.isNull(), field.isNotNull()),
    ...(literal === tag || literal === scalar ? [apply((test, text) => field[test](text), textTest, tag)] : []),
    ...(other ? [apply((op, from) => field[op](a.of(from, other)), comparison, id)] : []),
  );
}

const [plan, seats, line, list, at] = [['plan'], ['seats'], ['loc', 'line'], ['list'], ['at']].map((path) =>
  R.meta.at(...path),
);

const onLink = (...each) => {
  const leaf = fc.oneof(...each);
  return fc.oneof(
    leaf,
    apply((x, y, op) => x[op](y.not()), leaf, leaf, fc.constantFrom('and', 'or')),
  );
};
const edgeMask = (link) => fc.option(onLink(tests(link.kind, fc.constantFrom('a', 'b'))), { nil: undefined, freq: 2 });

/** A link, and a mask on its rows or none. */
const linkedRows = fc.oneof(
  fc.constantFrom(doc, notes, labels, cites, related, peers).map((link) => [link]),
  onLink(tests(notes.kind, tag), tests(notes.votes, fc.nat(3), R.place)).map((mask) => [notes, mask]),
  onLink(tests(doc.owner, tag), tests(doc.size, factor)).map((mask) => [doc, mask]),
  onLink(tests(peers.year, year)).map((mask) => [peers, mask]),
  edgeMask(related).map((mask) => [related, mask]),
);

export const graph = fc.oneof(...[cites, related].map((link) => edgeMask(link).map((where) => ({ link, where }))));

/**
 * @param json False for an engine that cannot read JSON.
 * @param links False for a database that lacks the linked tables.
 */
export function fields({ json = true, links = true }) {
  const only = (isWanted: boolean, ...some) => (isWanted ? some : []);
  const textual = fc.constantFrom(R.tag, R.part, ...only(json, plan, seats), ...only(links, doc.owner));
  return {
    mask: fc.oneof(
      tests(R.tags, tag, R.tags),
      apply((left, op, right) => left[op](right), textual, comparison, textual),
      fc.oneof(
        ...[R.year, R.tag, R.time, R.rating].map((field) =>
          apply((op, from) => field[op](a.of(from, field)), comparison, id),
        ),
      ),
      ...only(
        json,
        fc.oneof(
          tests(plan, scalar, plan),
          tests(list, scalar, list),
          tests(list.at(0), scalar),
          tests(R.meta, scalar),
        ),
        fc.oneof(
          tests(seats, factor),
          tests(line, fc.nat(4)),
          tests(R.meta.at(AWKWARD_KEY), tag),
          tests(R.tags.at(1), tag),
        ),
        tests(at, moment, R.time),
      ),
      ...only(
        links,
        fc.oneof(
          tests(doc.owner, tag, doc.owner),
          tests(notes.kind, tag, notes.kind),
          tests(labels.name, tag, labels.name),
        ),
        fc.oneof(
          apply((op, value) => labels[op](value), comparison, tag),
          tests(peers.year, year),
          tests(cites.kind, tag),
        ),
        linkedRows.map((args) => a.exists(...args)),
      ),
    ),
    /** Numbers that are read from a record. Each is a column or a formula. */
    number: fc.oneof(
      fc.constantFrom(
        R.rating,
        R.rating,
        R.place,
        R.year.minus(2020),
        a.column('rating'),
        a.count(R.tags),
        a.age(),
        a.age(R.time),
      ),
      apply(a.of, id, fc.constantFrom(R.rating, R.place)),
      ...only(json, fc.constantFrom(seats, line, a.weight(seats), a.count(list), a.age(at))),
      ...only(
        links,
        fc.constantFrom(doc.size, a.weight(doc.size)),
        linkedRows.map((args) => a.count(...args)),
        apply(
          ([values, where], how) => a.aggregate(values, how, where),
          fc.oneof(
            fc.constantFrom([notes.votes], [doc.size], [peers.year]),
            onLink(tests(notes.kind, tag)).map((mask) => [notes.votes, mask]),
          ),
          fc.constantFrom('max', 'min', 'sum', 'mean'),
        ),
      ),
    ),
    /** Fields that have one value, to sort and group by. */
    keys: [...only(json, plan, line), ...only(links, doc.owner)],
    links,
  };
}
