/** The contract of an indexed database. */

import { existsSync } from 'node:fs';
import { declarationsOf, type LooseContract } from '../../dsl/contract/declarations.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import { readContractFile } from '../contract/file.js';
import { joinPath } from './fields.js';
import { type ContractFile, getHiddenColumns } from './hidden-columns.js';
import { nameKey } from './input.js';
import { CHOSEN_ROLES, canPlay } from './layout.js';
import { setting } from './option-names.js';
import { pathIn } from './paths.js';
import type { Settings } from './store.js';

export type Declarations = ContractFile['operands'];

/**
 * Reads an existing contract file, to which the user may have added. A file that is malformed or
 * describes other tables is an error, or with `force` is ignored.
 */
export function readExistingContract(path: string | undefined, force: boolean | undefined): ContractFile {
  if (path === undefined || !existsSync(path)) return { operands: {} };
  try {
    const contract = Object(readContractFile(path));
    const operands = declarationsOf(contract) as Declarations;
    const seenColumns = Array.isArray(contract.seenColumns) ? contract.seenColumns.map(String) : undefined;
    if (operands.R?.relation === 'algebra_records') return { operands, seenColumns };
  } catch (error) {
    if (!force) throw error;
  }
  if (force) return { operands: {} };
  throw new AlgebraError('bad_contract', `${path} describes other tables than those of algebra index.`, {
    hint: `Pass ${setting('contract', 'FILE')} to write the new contract elsewhere, or ${setting('force', true)} to replace this one.`,
  });
}

/** The roles in the file, which the user may have changed. */
export function rolesIn({ R }: Declarations): Settings['roles'] {
  return Object.fromEntries(CHOSEN_ROLES.flatMap((role) => (typeof R?.[role] === 'string' ? [[role, R[role]]] : [])));
}

/** @param asked The roles that this run's options name. They take precedence over those in the file. */
export function contractOf(settings: Settings, file: ContractFile, asked: Settings['roles'] = {}): LooseContract {
  const { embedder, dimensions, columns, paths = [], roles } = settings;
  const kept = file.operands;
  const { time: _time, group: _group, position: _position, ...edited } = kept.R ?? {};
  const hiddenKeys = new Set(getHiddenColumns(settings, file).map(nameKey));
  const shown = columns.filter(({ name }) => !hiddenKeys.has(nameKey(name)));
  const isPath = (name: unknown): boolean => typeof name === 'string' && pathIn(shown, name) !== undefined;
  const datePaths = new Set(settings.dates?.map(({ column, keys }) => joinPath(column, keys)));
  const editedTypes = Object.entries(edited.types ?? {}).filter(([name]) => !datePaths.has(name.replace(/\[\]$/, '')));
  // The user may have given types to paths in the file. Those stay, unless the database has its own for them.
  const types = [
    ...shown.map(({ name, type }) => [name, type]),
    ...[...editedTypes, ...paths.map(({ name, type }) => [name, type])].filter(([name]) => isPath(name)),
  ].filter(([, type]) => type);
  const exists = (column: unknown): boolean =>
    column === 'id' || isPath(column) || columns.some(({ name }) => name === column);
  const fits = (role: (typeof CHOSEN_ROLES)[number], column: unknown): boolean =>
    column === 'id' || isPath(column) || columns.some((each) => each.name === column && canPlay(role, each));
  const columnOf = (role: (typeof CHOSEN_ROLES)[number]): unknown => {
    if (!asked[role] && fits(role, kept.R?.[role])) return kept.R?.[role];
    return isPath(roles[role]) ? roles[role] : shown.find(({ name }) => name === roles[role])?.name;
  };
  const R = {
    ...edited,
    kind: 'relation',
    relation: 'algebra_records',
    key: 'id',
    columns: ['text', ...shown.map(({ name }) => name)],
    types: { id: 'text', text: 'text', ...Object.fromEntries(types) },
    text: exists(edited.text) ? edited.text : 'text',
    ...Object.fromEntries(CHOSEN_ROLES.flatMap((role) => (columnOf(role) ? [[role, columnOf(role)]] : []))),
    fts: 'algebra_fts',
  };
  const E = {
    ...kept.E,
    kind: 'matrix',
    relation: 'algebra_vectors',
    key: 'id',
    columns: 'vector',
    dimensions: dimensions ?? undefined,
  };
  if (embedder?.kind !== 'none') return { ...(embedder && { embedder }), operands: { ...kept, R, E } };
  const operands = Object.entries(kept).filter(([, operand]) => operand?.relation !== E.relation);
  return { embedder, operands: { ...Object.fromEntries(operands), R } };
}
