import { INTEGER, toInteger } from '../values/numerals.js';
import type { Id } from '../values/rows.js';
import { canonicalUuid } from '../values/uuid.js';
import type { Catalog } from './table-info.js';

/**
 * Converts the ids in a program to the type of the corpus's key. For example, 123 becomes '123' for a text key, and
 * '123' becomes 123 for an integer key. A key that mixes both types gets both forms.
 */
export function storedIds(catalog: Catalog, ids: readonly Id[]): Id[] {
  const { keyType, keyStorage, mixedKeys } = catalog.primary();
  // A UUID has several spellings, and the servers return the canonical one.
  if (keyStorage === 'uuid') return ids.map((id) => canonicalUuid(String(id)));
  const asInteger = (id: Id): Id => (typeof id === 'string' && INTEGER.test(id) ? (toInteger(BigInt(id)) as Id) : id);
  if (mixedKeys)
    return ids.flatMap((id) => [String(id), ...(String(asInteger(id)) === String(id) ? [asInteger(id)] : [])]);
  // SQL would match text such as '1.0' or '1e2' to an integer key, but the kernel backend's lookup would not. Such ids
  // are dropped so that the backends agree.
  const looksNumeric = (id: Id): boolean => typeof id === 'string' && id.trim() !== '' && !Number.isNaN(Number(id));
  return keyType === 'text' ? ids.map(String) : ids.map(asInteger).filter((id) => !looksNumeric(id));
}
