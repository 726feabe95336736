/** `algebra types`: a module with the typed contract, so that tsc checks generated programs before they run. */
import { isLink, type Table } from '../../compiler/catalog/schema.js';
import { each } from '../../compiler/source/task.js';
import { docComment, isBindable, key, member, quote } from '../../dsl/codegen/source-text.js';
import {
  declarationsOf,
  type LinkDeclaration,
  linkColumns,
  type RelationDeclaration,
} from '../../dsl/contract/declarations.js';
import type { Session } from '../api/session.js';
import { type ColumnSummary, summarise } from '../orient/columns.js';
import { operandRows } from '../orient/orient.js';

export const GENERATED = 'Written by `algebra types`.';

function literal(value: unknown, indent: string): string {
  if (typeof value === 'string') return quote(value);
  if (Array.isArray(value)) return `[${value.map((item) => literal(item, indent)).join(', ')}]`;
  if (typeof value !== 'object' || value === null) return String(value);
  const fields = Object.entries(value).map(([name, field]) => `${key(name)}: ${literal(field, `${indent}  `)}`);
  const line = `{ ${fields.join(', ')} }`;
  return line.length + indent.length < 100 && !line.includes('\n')
    ? line
    : `{\n${fields.map((field) => `${indent}  ${field},\n`).join('')}${indent}}`;
}

function withTypes(declaration: unknown, columns: readonly ColumnSummary[] | undefined): unknown {
  if (!columns) return declaration;
  const known = columns.flatMap(({ name, type, element }) => [
    ...(type === 'bytes' || type === 'unknown' ? [] : [[name, type]]),
    ...(type === 'list' && element ? [[`${name}[]`, element]] : []),
  ]);
  // A path that the sample lacks keeps the type that the contract gives it.
  const { types = {} } = declaration as Pick<RelationDeclaration, 'types'>;
  const paths = Object.entries(types).filter(
    ([name]) => !columns.some((column) => !column.isPath && column.name === name),
  );
  return { ...(declaration as object), types: Object.fromEntries([...known, ...paths]) };
}

/** True for a path with a key such as an e-mail address or a URL, which is a stored value and not a field name. */
const hasDataKey = ({ name, isPath }: ColumnSummary): boolean => isPath && /\["[\p{L} _-]*[^\p{L} _"-]/u.test(name);

/** @param includeSamples Whether the comments may quote stored values. The module is usually committed. */
export function typesModule(session: Session, includeSamples = false): Promise<string> {
  const describeColumn = ({ description, type, element }: ColumnSummary): string =>
    includeSamples ? description : element ? `${type} of ${element}` : type;
  const { schema, contract } = session.connection;
  return session.execute([], { backend: 'sql' }, function* (run) {
    const rows = yield* operandRows(run);
    const live = [...schema.relations, ...schema.links].filter((table) => rows.get(table.name)?.status === 'ok');
    const summaries = yield* each(live, (table) => summarise(run, table));
    // Result ids have the corpus's id type. If a relation's key may have a different type, it is left untyped, so that
    // the generated types do not misdescribe those ids.
    const { source } = run.context;
    const isForeign = (table: Table, column: string): boolean =>
      !isLink(table) &&
      column === table.key &&
      (source.primary().mixedKeys || source.table(table).keyType !== source.primary().keyType);
    const typedAs = (table: Table, column: ColumnSummary): ColumnSummary =>
      isForeign(table, column.name) ? { ...column, type: 'unknown' } : column;
    // A link to the records also reads their id, which its declaration need not list.
    const isListed = (table: Table, { name, isPath }: ColumnSummary): boolean =>
      !isLink(table) || isPath || linkColumns(declarationsOf(contract)[table.name] as LinkDeclaration).includes(name);
    const columns = new Map(
      live.map((table, i) => [
        table.name,
        summaries[i]!.columns.filter(
          (column) => isListed(table, column) && (includeSamples || !hasDataKey(column)),
        ).map((column) => typedAs(table, column)),
      ]),
    );

    const declarations = Object.entries(declarationsOf(contract)).map(([name, given]) => [
      name,
      withTypes(given, columns.get(name)),
    ]);
    const typed = { ...(schema.embedder && { embedder: schema.embedder }), operands: Object.fromEntries(declarations) };
    const exported = [...rows].filter(([name]) => isBindable(name));
    const exports = exported.map(([name, { section, domain, status }]) => {
      const own = member('operands', name);
      const fields = columns
        .get(name)
        ?.filter(({ isPath }) => !isPath)
        .map(
          (column) => `  ${docComment(describeColumn(column))}\n  ${key(column.name)}: ${member(own, column.name)},\n`,
        );
      const value = fields ? `{\n  ...${own},\n${fields.join('')}} as const` : own;
      return `${docComment(`A ${section}: ${domain}.${status === 'ok' ? '' : ` It is ${status}.`}`)}\nexport const ${name} = ${value};`;
    });
    return `${[
      `// ${GENERATED} Write it again when the tables or the contract change.`,
      "import { operands as operandsOf } from 'algebraic-retrieval/dsl';",
      `/** Pass this to \`open\`. */\nexport const contract = ${literal(typed, '')} as const;`,
      '/** Every operand, by name. */\nexport const operands = operandsOf(contract);',
      ...exports,
    ].join('\n\n')}\n`;
  });
}
