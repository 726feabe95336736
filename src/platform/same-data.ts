const isPlain = (value: object): boolean =>
  Array.isArray(value) || [null, Object.prototype].includes(Object.getPrototypeOf(value));

const bytesOf = ({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array =>
  new Uint8Array(buffer, byteOffset, byteLength);

/**
 * Compares object literals, arrays, typed arrays and dates by their contents, and any other value by its identity.
 *
 * @param open The pairs that are being compared further up, so that a structure which contains itself ends the descent.
 */
export function isSameData(a: unknown, b: unknown, open: readonly (readonly [object, object])[] = []): boolean {
  if (Object.is(a, b)) return true;
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return false;
  if (Object.getPrototypeOf(a) !== Object.getPrototypeOf(b)) return false;
  if (a instanceof Date) return Object.is(a.getTime(), (b as Date).getTime());
  if (ArrayBuffer.isView(a)) {
    const [left, right] = [bytesOf(a), bytesOf(b as ArrayBufferView)];
    return left.length === right.length && left.every((byte, i) => byte === right[i]);
  }
  if (!isPlain(a)) return false;
  if (open.some(([left, right]) => left === a && right === b)) return true;
  const [keys, inside] = [Object.keys(a), [...open, [a, b] as const]];
  return (
    keys.length === Object.keys(b).length &&
    keys.every((key) => Object.hasOwn(b, key) && isSameData(Reflect.get(a, key), Reflect.get(b, key), inside))
  );
}
