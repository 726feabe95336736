/**
 * A deep copy of the plain data in a caller's value: object literals, arrays, typed arrays and dates. Functions and
 * instances of other classes are shared. Each public function copies its arguments before it first waits, so a caller
 * may reuse one object, as in a loop, while earlier calls are still under way.
 */
export function copyData<T>(value: T, copies = new Map<unknown, unknown>()): T {
  if (typeof value !== 'object' || value === null) return value;
  if (copies.has(value)) return copies.get(value) as T;
  if (value instanceof Date) return new Date(value) as T;
  if (value instanceof ArrayBuffer) return value.slice(0) as T;
  // Buffer's own slice returns a view of the same memory, so the method of typed arrays is named.
  if (isTypedArray(value)) return Uint8Array.prototype.slice.call(value) as T;
  if (Array.isArray(value) && value.every((item) => typeof item !== 'object')) return value.slice() as T;
  if (!Array.isArray(value) && !isObjectLiteral(value)) return value;

  // Spreading first defines every key as an own property, even one that is called __proto__.
  const copy = (Array.isArray(value) ? [...value] : { ...value }) as Record<string, unknown>;
  copies.set(value, copy);
  for (const key of Object.keys(copy)) copy[key] = copyData(copy[key], copies);
  return copy as T;
}

function isTypedArray(value: object): boolean {
  return ArrayBuffer.isView(value) && !(value instanceof DataView);
}

function isObjectLiteral(value: object): boolean {
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || prototype === Object.prototype;
}
