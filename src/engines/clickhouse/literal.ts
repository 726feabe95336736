/** ClickHouse 18 has no bound parameters, so every value and name is written into the statement, here and only here. */

/**
 * Hex-escapes quotes, backslashes and all but printable ASCII as `\xNN`, which no server version can read as syntax.
 */
function escaped(text: string): string {
  return text.replace(/[^ -~]+|['"`\\]/g, (special) => Buffer.from(special).toString('hex').replace(/../g, '\\x$&'));
}

export function clickhouseName(name: string): string {
  return `\`${escaped(name)}\``;
}

/** Writes a value as a literal. A JavaScript number always becomes a Float64, and a bigint becomes an integer. */
export function clickhouseLiteral(value: unknown): string {
  if (typeof value === 'string') return `'${escaped(value)}'`;
  if (typeof value === 'bigint') return String(value);
  if (typeof value === 'boolean') return value ? '1' : '0';
  if (value === null) return 'null';
  if (Array.isArray(value)) return `[${value.map(clickhouseLiteral).join()}]`;
  if (typeof value !== 'number') throw new TypeError(`ClickHouse has no literal for a value of type ${typeof value}.`);
  if (!Number.isFinite(value)) return Number.isNaN(value) ? 'nan' : value > 0 ? 'inf' : '-inf';
  // ClickHouse's parser refuses subnormal numbers, so one is written as an exact product of two normal numbers.
  if (value !== 0 && Math.abs(value) < 2 ** -1022) return `(${(value * 2 ** 100).toExponential()} * ${2 ** -100})`;
  return value.toExponential();
}
