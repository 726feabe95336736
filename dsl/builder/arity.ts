/** JavaScript drops the arguments that a function does not declare. These checks refuse them, and name the fix. */
import { AlgebraError } from '../errors/errors.js';

/** True if the last three arguments are an item, its key and its collection, as `map` and `forEach` pass them. */
export function endsLikeCallback(args: readonly unknown[]): boolean {
  const [item, key, collection] = args.slice(-3);
  if (args.length < 3 || typeof collection !== 'object' || collection === null) return false;
  if (collection instanceof Map || collection instanceof Set) return collection.has(key);
  const isKey = typeof key === 'number' || typeof key === 'string';
  return isKey && key in collection && Object.is(Reflect.get(collection, key), item);
}

/**
 * Refuses a call that has more than `count` arguments. An argument that is undefined does not count, and neither do the
 * index and the array that an array method passes to its callback.
 */
export function refuseExtra(name: string, given: ArrayLike<unknown>, count: number, hint: string): void {
  if (given.length <= count) return;
  const all = Array.from(given);
  const args = endsLikeCallback(all) ? all.slice(0, -2) : all;
  if (args.slice(count).every((argument) => argument === undefined)) return;
  const takes = ['no arguments', 'one argument'][count] ?? `${count} arguments`;
  throw new AlgebraError('bad_argument', `${name}() takes ${takes}, but was given ${args.length}.`, { hint });
}

/**
 * The same check for a function of one argument that is not a method. It may be the callback of `Array.from` or of an
 * iterator's `map`, which pass an index and no array, so an index is allowed too. A function whose second argument could be
 * meant as a count, a factor or a time, as in `similar(text, 5)`, must use `refuseExtra`.
 */
export function refuseSecond(name: string, given: ArrayLike<unknown>, hint: string): void {
  const index = given[1];
  if (given.length === 2 && Number.isInteger(index) && (index as number) >= 0) return;
  refuseExtra(name, given, 1, hint);
}
