/** The memory engine on a copy of a SQLite database, so that a test can write its tables and its changes once, in SQL. */
import { isDeepStrictEqual } from 'node:util';
import { operands } from '../../dsl/builder/operands.js';
import { connectionOn } from '../../src/api/connection.js';
import { Corpus } from '../../src/api/corpus.js';
import { Session } from '../../src/api/session.js';
import { toSchema } from '../../src/contract/read.js';
import { embedderFor } from '../../src/embed/models.js';
import { MemoryEngine } from '../../src/engines/memory/engine.js';
import { MemoryTable } from '../../src/engines/memory/table.js';
import { storageOf } from '../../src/engines/sqlite/pragmas.js';
import { kernelOnNode } from '../../src/platform/kernel-options.js';

const narrowed = (cell) => (typeof cell === 'bigint' && Number.isSafeInteger(Number(cell)) ? Number(cell) : cell);

/** Writes to the engine's table only the rows in which it differs from SQLite's. */
function copyTable(db, engine: MemoryEngine, name: string) {
  const columns = db.prepare('select name, type, pk from pragma_table_info(?)').all(name);
  if (columns.length === 0) return;
  const key = columns.filter(({ pk }) => pk).length === 1 ? columns.findIndex(({ pk }) => pk) : -1;
  const table = engine.tables.get(name) ?? new MemoryTable(columns[key]?.name);
  engine.tables.set(name, table);
  for (const column of columns) table.declare(column.name, storageOf(column.type));
  const stored = db.prepare(`select * from "${name}"`).raw().safeIntegers().all();
  const rows = stored.map((cells, i) => ({ id: key < 0 ? i : narrowed(cells[key]), cells: cells.map(narrowed) }));
  const ids = new Set(rows.map(({ id }) => id));
  const changed = rows.filter(({ id, cells }) => !isDeepStrictEqual(table.rows.get(id)?.cells, cells));
  const deleted = [...table.rows.keys()].filter((id) => !ids.has(id));
  if (changed.length + deleted.length > 0) engine.write(table, changed, deleted);
}

/** `follow` applies whatever has been written to the database since. */
export function copyToMemory(db, contract, options = {}, tokenizer = 'unicode61') {
  const schema = toSchema(contract);
  const engine = new MemoryEngine(schema, kernelOnNode(options.kernel), tokenizer);
  const follow = () => {
    for (const name of schema.tableNames) copyTable(db, engine, name);
  };
  follow();
  const connection = connectionOn(engine, schema, contract, options, embedderFor(schema.embedder, options));
  return { corpus: new Corpus(new Session(connection), operands(contract)), follow };
}
