/**
 * Tells a column that the user removed from the contract file from one that is new. The file's `seenColumns` has both the
 * listed and the removed ones, so the difference survives the database.
 */
import { nameKey } from './input.js';
import type { Settings } from './store.js';

export interface ContractFile {
  readonly operands: Record<string, Record<string, unknown> | undefined>;
  /** The columns that the file lists, and those that the user has removed from it. */
  readonly seenColumns?: readonly string[] | undefined;
}

type ColumnHistory = Pick<Settings, 'columns' | 'published' | 'isUnpublished' | 'allowedColumns'>;

const getListedColumns = ({ operands }: ContractFile): string[] => [operands.R?.columns ?? []].flat().map(String);
const toKeySet = (names: readonly string[]): Set<string> => new Set(names.map(nameKey));

/** If a file without `seenColumns` predates the database, any column may have been removed, so only its own are allowed. */
export function getAllowedColumns(settings: ColumnHistory, file: ContractFile): readonly string[] | undefined {
  if (!file.operands.R || file.seenColumns) return undefined;
  return settings.isUnpublished ? getListedColumns(file) : settings.allowedColumns;
}

/** The columns that the contract must not list, including those that the database does not have at present. */
export function getHiddenColumns(settings: ColumnHistory, file: ContractFile): string[] {
  if (!file.operands.R) return [];
  const allowedColumns = getAllowedColumns(settings, file);
  const [listedKeys, allowedKeys] = [toKeySet(getListedColumns(file)), allowedColumns && toKeySet(allowedColumns)];
  const disallowed = settings.columns
    .map(({ name }) => name)
    .filter((name) => allowedKeys?.has(nameKey(name)) === false);
  return [...settings.published, ...(file.seenColumns ?? []), ...disallowed].filter(
    (name) => !listedKeys.has(nameKey(name)),
  );
}

/** The next value of the file's `seenColumns`. It is undefined while the removed columns are unknown. */
export function getSeenColumns(settings: ColumnHistory, file: ContractFile): string[] | undefined {
  if (getAllowedColumns(settings, file)) return undefined;
  return [...new Set([...settings.columns.map(({ name }) => name), ...getHiddenColumns(settings, file)])];
}
