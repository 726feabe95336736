/** Starts each clause on a new line, indented by its depth. Quoted names and strings are left as they are. */
export function layOutSql(statement: string): string {
  let depth = 0;
  const clause =
    /"[^"]*"|'[^']*'|`[^`]*`|[()]| (?=(?:select|from|where|left join|inner join|union|order by) |"algebra_\w+" as (?:not )?mat)/g;
  return statement.replace(clause, (token) => {
    depth += token === '(' ? 1 : token === ')' ? -1 : 0;
    return token === ' ' ? `\n${'  '.repeat(depth)}` : token;
  });
}
