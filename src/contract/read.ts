import * as z from 'zod';
import { type Operand, Schema } from '../../compiler/catalog/schema.js';
import {
  COLUMN_TYPES,
  declarationsOf,
  type EmbedderDeclaration,
  linkColumns,
  METRICS,
  RANKINGS,
} from '../../dsl/contract/declarations.js';
import { excerpt, nearest, suggest } from '../../dsl/errors/errors.js';
import { readRoles, readTypes } from './columns.js';
import { validateExpression } from './expression.js';
import { connectLink, readLink } from './links.js';
import { refuse, SELECTOR_HINT } from './refuse.js';

const name = z.string().min(1);
const names = z.union(
  [name.transform((one) => [one]), z.array(name)],
  'Invalid input: expected a column or a list of columns',
);
const column = names.pipe(z.tuple([name], 'Invalid input: expected exactly one column'));
const dimensions = z.int().positive().optional();
const types = z.record(name, z.enum(COLUMN_TYPES)).default({});
const common = {
  kind: name,
  relation: name,
  key: name,
  selector: z.record(name, z.union([z.string(), z.number(), z.boolean()])).default({}),
  domain: z.string().nullish(),
  expression: z.string().nullish(),
};
const vectors = { columns: column, dimensions, space: name.optional(), dtype: z.literal('float32').optional() };

const DECLARATIONS = {
  relation: z.object({
    ...common,
    key: name.nullish(),
    columns: names.default([]),
    types,
    text: name.optional(),
    time: name.optional(),
    group: name.optional(),
    position: name.optional(),
    fts: name.optional(),
    ftsKey: name.optional(),
    language: name.optional(),
    ranking: z.enum(RANKINGS).optional(),
  }),
  matrix: z.object({ ...common, ...vectors, records: name.optional(), metric: z.enum(METRICS).default('cosine') }),
  query: z.object({ ...common, ...vectors, value: z.union([z.string(), z.number()]) }),
  mask: z.object({ ...common, columns: names.default([]) }),
  weight: z.object({ ...common, columns: column, normalize: z.enum(['max', 'none']).default('none') }),
  link: z.object({
    ...common,
    columns: names.default([]),
    types,
    from: name.optional(),
    through: z.looseObject({ relation: name, from: name, to: name }).optional(),
    to: name.optional(),
    undirected: z.boolean().default(false),
  }),
};

const model = { model: name, dimensions, queryPrefix: z.string().optional(), documentPrefix: z.string().optional() };

const EMBEDDER = z.discriminatedUnion('kind', [
  z.strictObject({ kind: z.literal('words'), version: z.int().positive().optional(), dimensions }),
  z.strictObject({ kind: z.literal('none') }),
  z.strictObject({ kind: z.literal('hash'), dimensions }),
  z.strictObject({ kind: z.literal('lsa'), dimensions }),
  z.strictObject({ kind: z.enum(['openai', 'custom']), ...model }),
  z.strictObject({
    kind: z.literal('transformers'),
    ...model,
    pooling: z.enum(['auto', 'mean', 'cls', 'last_token']).optional(),
  }),
]);

function fields<Shape extends z.ZodType>(shape: Shape, given: unknown, where: string): z.output<Shape> {
  const result = shape.safeParse(given, { reportInput: true });
  if (result.success) return result.data;
  const issue = result.error.issues[0]!;
  const field = `"${issue.path.join('.')}"`;
  if (issue.code === 'unrecognized_keys') {
    refuse(
      where,
      `has the unknown field "${issue.keys[0]}"`,
      issue.keys[0] === 'pooling'
        ? 'Only the kind "transformers" has "pooling".'
        : 'docs/data.md lists the fields of each kind. An endpoint or a key comes only from options or the environment.',
    );
  }
  const problem = issue.message.replace(/^Invalid (?:input|option): /, '');
  return refuse(
    where,
    issue.input === undefined ? `lacks ${field}` : `has a wrong ${issue.path.length > 0 ? field : 'form'}: ${problem}`,
  );
}

export function readEmbedder(given: unknown, where: string): EmbedderDeclaration {
  return fields(EMBEDDER, given, where);
}

/** Throws for a field that is not one of `allowed`. A field whose value is undefined counts as absent. */
function assertKnownFields(declaration: object, allowed: readonly string[], where: string, hint = SELECTOR_HINT): void {
  const [field] =
    Object.entries(declaration).find(([key, value]) => value !== undefined && !allowed.includes(key)) ?? [];
  if (field === undefined) return;
  const correction = nearest(field === 'table' ? 'relation' : field, allowed);
  refuse(
    where,
    `has the unknown field ${JSON.stringify(excerpt(field))}, which would have no effect`,
    `${correction ? `Did you mean "${correction}"?` : `Its fields are ${allowed.join(', ')}.`} ${hint}`,
  );
}

function readOperand(operand: string, given: unknown, source: string, defaultKey: string): Operand {
  const where = `${source}: ${operand}`;
  const { kind } = fields(z.object({ kind: name }), given, where);
  if (!Object.hasOwn(DECLARATIONS, kind)) {
    refuse(where, `has the unknown kind "${kind}"`, suggest(kind, Object.keys(DECLARATIONS), 'kinds'));
  }
  assertKnownFields(given as object, Object.keys(DECLARATIONS[kind as Operand['kind']].shape), where);

  const table = (read: z.output<typeof DECLARATIONS.mask | typeof DECLARATIONS.relation>) => ({
    name: operand,
    relation: read.relation,
    key: read.key ?? defaultKey,
    selector: Object.entries(read.selector),
    columns: read.columns,
    domain: read.domain || undefined,
  });
  if (kind === 'mask') return { kind, ...table(fields(DECLARATIONS.mask, given, where)) };
  if (kind === 'weight') {
    const read = fields(DECLARATIONS.weight, given, where);
    return { kind, ...table(read), column: read.columns[0], normalize: read.normalize === 'max' };
  }
  if (kind === 'matrix') {
    const read = fields(DECLARATIONS.matrix, given, where);
    const { dimensions, space = operand, metric, records } = read;
    return { kind, ...table(read), column: read.columns[0], dimensions, space, metric, records };
  }
  if (kind === 'query') {
    const read = fields(DECLARATIONS.query, given, where);
    const { value, dimensions, space } = read;
    return { kind, ...table(read), column: read.columns[0], value, dimensions, space };
  }
  if (kind === 'link') {
    const read = fields(DECLARATIONS.link, given, where);
    const base = { ...table(read), columns: linkColumns(read) };
    return readLink(base, { ...read, types: readTypes(read.types, base.key, base.columns, where) }, where);
  }
  const read = fields(DECLARATIONS.relation, given, where);
  const base = table(read);
  const { columns, roles } = readRoles(read);
  return {
    kind: 'relation',
    ...base,
    columns,
    roles,
    types: readTypes(read.types, base.key, columns, where),
    fts: read.fts,
    ftsKey: read.ftsKey,
    language: read.language,
    ranking: read.ranking,
  };
}

/**
 * Resolves a query's embedding space. By default, a query that is stored in a matrix's column has that matrix's space.
 */
function placed(operand: Operand, all: readonly Operand[], source: string): Operand {
  if (operand.kind !== 'query') return operand;
  const matrices = all.filter((each) => each.kind === 'matrix');
  const spaces = matrices.map(({ space }) => space);
  if (operand.space !== undefined && !spaces.includes(operand.space)) {
    refuse(
      `${source}: ${operand.name}`,
      `names the unknown space "${operand.space}"`,
      suggest(operand.space, spaces, 'spaces'),
    );
  }
  const owner = matrices.find(
    ({ relation, column: vector }) => relation === operand.relation && vector === operand.column,
  );
  return { ...operand, space: operand.space ?? owner?.space };
}

/** @param source What to call the contract in an error. */
export function toSchema(contract: unknown, source = 'The contract'): Schema {
  if (typeof contract !== 'object' || contract === null || Array.isArray(contract))
    refuse(source, 'must be an object of operands');
  const declared = Object.entries(declarationsOf(contract));
  if (
    declared.some(([field]) => ['embed', 'rerankers', 'endpoint'].includes(field)) &&
    !declared.some(([, given]) => Object(given).kind)
  )
    refuse(source, 'looks like the options', 'Options are the third argument: open(db, undefined, options).');
  if (declared.length === 0) refuse(source, 'declares no operands');
  assertKnownTopLevelFields(contract, source);
  const keys = declared.map(
    ([, given]) => z.object({ kind: z.literal('matrix'), key: name }).safeParse(given).data?.key,
  );
  const operands = declared.map(([operand, given]) =>
    readOperand(operand, given, source, keys.find(Boolean) ?? 'rowid'),
  );
  const records = operands.filter(({ kind }) => kind === 'relation' || kind === 'matrix');
  for (const [index, operand] of operands.entries()) {
    const where = `${source}: ${operand.name}`;
    const { expression } = declared[index]![1] as { expression?: string | null };
    if (expression) validateExpression(operand, expression.trim(), records, where);
    assertFieldsHaveEffect(operand, operands, where);
  }
  const given = 'embedder' in contract ? dropStoredPooling(contract.embedder, operands) : undefined;
  const embedder = given == null ? undefined : readEmbedder(given, `${source}: embedder`);
  return new Schema(
    operands.map((operand) =>
      operand.kind === 'link' ? connectLink(operand, operands, source) : placed(operand, operands, source),
    ),
    embedder,
  );
}

/** The settings of a database of format 1 or 2 may have `pooling` for any model, and its contract repeats them. */
function dropStoredPooling(embedder: unknown, operands: readonly Operand[]): unknown {
  const { pooling, ...rest } = Object(embedder);
  const isStored = pooling && operands.some(({ relation }) => relation === 'algebra_records');
  return isStored && rest.kind !== 'transformers' ? rest : embedder;
}

function assertKnownTopLevelFields(contract: object, source: string): void {
  const declarations = declarationsOf(contract);
  if ('operands' in contract && contract.operands !== declarations.operands)
    assertKnownFields(
      contract,
      ['operands', 'embedder', 'seenColumns', '$schema'],
      source,
      `Operands go in "operands". ${SELECTOR_HINT}`,
    );
  for (const [field, value] of Object.entries(declarations)) {
    if (!['kind', 'relation'].some((required) => required in Object(value)))
      refuse(
        source,
        `has the field ${JSON.stringify(excerpt(field))}, which lacks "kind" and is no operand`,
        SELECTOR_HINT,
      );
  }
}

/** Throws for a field that is valid for the operand's kind, but that the rest of the contract leaves unused. */
function assertFieldsHaveEffect(operand: Operand, operands: readonly Operand[], where: string): void {
  const relations = operands.filter((each) => each.kind === 'relation');
  const relationNames = relations.map((relation) => relation.name);
  if (operand.kind === 'matrix' && operand.records !== undefined && !relationNames.includes(operand.records)) {
    refuse(
      where,
      `has "records": ${JSON.stringify(excerpt(operand.records))}, which is not a relation of the contract`,
      `It takes the name of an operand, not of a table. ${suggest(operand.records, relationNames, 'relations')}`,
    );
  }
  if (operand.kind === 'mask') {
    const tested = [operand.key, ...operand.selector.map(([selected]) => selected)];
    const untested = operand.columns.find((listed) => !tested.includes(listed));
    if (untested) refuse(where, `lists "${untested}" in "columns", which a mask does not test`, SELECTOR_HINT);
  }
  const indexed = relations.find(({ fts }) => fts !== undefined);
  if (operand.kind !== 'relation' || operand === indexed) return;
  const field = (['fts', 'ftsKey', 'language', 'ranking'] as const).find((each) => operand[each] !== undefined);
  if (!field) return;
  const cause = indexed ? `kw searches only the index of ${indexed.name}` : 'the contract names no "fts"';
  refuse(
    where,
    `has the field "${field}", which has no effect because ${cause}`,
    'Remove it, or set "fts" on the one relation that kw should search.',
  );
}
