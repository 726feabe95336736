/** JSON text in which integers keep all their digits. */

/** The digits of a fraction do not count, since nearly every vector has 16 of them. */
const LONG_DIGITS = /(?<![.\d])\d{16}/;
/** PostgreSQL prints the float 1e300 with all its zeros, so a long literal that ends in many zeros is not an integer. */
const INTEGER_LITERAL = /^-?(?!\d{17,}0{24}$)\d+$/;

/** The standard's additions to `JSON`, which TypeScript does not declare. */
const { parse, rawJSON } = JSON as unknown as {
  parse(text: string, reviver: (key: string, value: unknown, context: { source?: string }) => unknown): unknown;
  rawJSON(text: string): object;
};

/** Like `JSON.parse`, except that an integer outside the safe range becomes a bigint. */
export function parseJson(text: string): unknown {
  // A reviver makes parsing several times slower.
  if (!LONG_DIGITS.test(text)) return JSON.parse(text);
  return parse(text, (_, value, { source }) =>
    typeof value === 'number' && !Number.isSafeInteger(value) && INTEGER_LITERAL.test(source!)
      ? BigInt(source!)
      : value,
  );
}

/** As `parseJson`, but returns undefined if `text` is not JSON. */
export function tryParseJson(text: string): unknown {
  try {
    return parseJson(text);
  } catch {
    return undefined;
  }
}

/** Like `JSON.stringify`, except that a bigint is written as a JSON number. */
export function stringifyJson(value: unknown): string {
  return JSON.stringify(value, (_, item) => (typeof item === 'bigint' ? rawJSON(String(item)) : item));
}
