/** `index.corpus`: a corpus on the index's own connection, whose contract follows the stored settings. */
import { setMaxListeners } from 'node:events';
import { operands } from '../../dsl/builder/operands.js';
import type { LooseContract } from '../../dsl/contract/declarations.js';
import { type Connection, connectionOn } from '../api/connection.js';
import { Corpus } from '../api/corpus.js';
import { engineFor } from '../api/open.js';
import { Session } from '../api/session.js';
import { SQL_METHODS } from '../api/sql/methods.js';
import { statementsOf } from '../api/sql/statements.js';
import { toSchema } from '../contract/read.js';
import { embedderFor } from '../embed/models.js';
import { closedError, type Engine } from '../engines/engine.js';
import { firstValue, type SqliteStatement } from '../engines/sqlite/driver.js';
import { translate } from '../engines/sqlite/errors.js';
import { kyselyOn } from '../engines/sqlite/kysely.js';
import { kernelOnNode } from '../platform/kernel-options.js';
import { contractOf, type Declarations } from './contract-file.js';
import { declareFields } from './declared-fields.js';
import type { Destination } from './destination.js';
import { hasIndex } from './meta.js';
import { embedderForSearch } from './model.js';
import { readSettings } from './store.js';

/** Everything in the database that the contract depends on. */
const STATE = "select value || exists(select 1 from algebra_vectors) from algebra_meta where key = 'settings'";

interface Version {
  readonly state: unknown;
  readonly publications: number;
  /** The contract as JSON. */
  readonly text: string;
  readonly connection: Connection;
  readonly operands: Corpus['operands'];
}

export class LiveCorpus {
  readonly corpus: Corpus;
  private readonly closing = new AbortController();
  /** The contract file's other operands are read once, because the engine caches their rows under their names. */
  private readonly kept: Declarations;
  private readonly shared: Pick<Connection, 'engine' | 'sql' | 'closing' | 'current'>;
  private version: Version;
  /** True from a look at the database until the code that asked for it waits. One step of a run asks many times. */
  private isCurrent = false;
  private stateQuery: SqliteStatement | undefined;
  private engine: Promise<Engine> | undefined;

  constructor(private readonly destination: Destination) {
    // Every run in progress listens to this signal, so it may have any number of listeners.
    setMaxListeners(0, this.closing.signal);
    this.kept = destination.readContract().operands;
    this.shared = {
      engine: {
        transact: async (task, signal) => (await this.openEngine()).transact(task, signal),
        close: async () => (await this.engine?.catch(() => undefined))?.close(),
      },
      sql: { engine: 'sqlite', db: kyselyOn(destination.database), statementsOf },
      closing: this.closing,
      current: () => this.current().connection,
    };
    this.version = this.read(undefined);
    const R = { enumerable: true, get: () => this.current().operands.R };
    const live = Object.freeze(Object.defineProperty({ ...this.version.operands }, 'R', R));
    this.corpus = new Corpus(new Session(this.version.connection), live, SQL_METHODS);
  }

  get isClosed(): boolean {
    return this.closing.signal.aborted;
  }

  /** The engine is made for the first run, so that an index which is never searched loads no extension. */
  private openEngine(): Promise<Engine> {
    if (this.isClosed) throw closedError();
    this.destination.assertNotReplaced();
    const { database, options } = this.destination;
    const [{ schema }, kernel] = [this.version.connection, kernelOnNode(options.kernel)];
    this.engine ??= engineFor({ kind: 'sqlite', driver: database }, schema, kernel, options.extensionPath).catch(
      (error) => {
        this.engine = undefined;
        throw error;
      },
    );
    return this.engine;
  }

  private current(): Version {
    if (this.isCurrent || this.isClosed || !this.destination.database.isOpen) return this.version;
    this.version = this.read(this.version);
    this.isCurrent = true;
    queueMicrotask(() => {
      this.isCurrent = false;
    });
    return this.version;
  }

  private read(known: Version | undefined): Version {
    const { database, fields, publications } = this.destination;
    try {
      if (known && this.state() === known.state && publications === known.publications) return known;
      // An index that has had no write has no tables yet, and the app's rollback can take them or a declared column away.
      if (!hasIndex(database) || fields.size > 0) declareFields(database, fields);
      const state = this.state();
      const contract = this.contract();
      const text = JSON.stringify(contract);
      if (known?.text === text) return { ...known, state, publications };
      return { state, publications, text, connection: this.connectionFor(contract), operands: operands(contract) };
    } catch (error) {
      throw translate(error, database);
    }
  }

  /** It is undefined if the index has no tables. */
  private state(): unknown {
    const { database } = this.destination;
    try {
      this.stateQuery ??= database.prepare(STATE);
      return firstValue(this.stateQuery);
    } catch (error) {
      if (hasIndex(database)) throw error;
      return undefined;
    }
  }

  private contract(): LooseContract {
    const { destination } = this;
    const stored = readSettings(destination.database);
    const settings = {
      ...stored,
      embedder: embedderForSearch(stored, destination.options),
      dimensions: stored.hasVectors ? stored.dimensions : null,
    };
    const file = destination.readContract();
    const contract = contractOf(settings, { ...file, operands: { ...this.kept, R: file.operands.R } }) as {
      operands: { R: { columns: string[]; types: Record<string, string> } };
    };
    const { columns, types } = contract.operands.R;
    for (const { name, element } of destination.fields.values())
      if (element && columns.includes(name)) types[`${name}[]`] = element;
    return contract;
  }

  private connectionFor(contract: LooseContract): Connection {
    const { options, contractPath } = this.destination;
    const schema = toSchema(contract, contractPath);
    const embedder = embedderFor(schema.embedder, options);
    return {
      ...connectionOn(this.shared.engine, schema, contract, options, embedder),
      ...this.shared,
    };
  }
}
