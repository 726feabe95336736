import { compileProgram } from './compile.js';
import { runSql } from './select.js';

/** The methods of a corpus that build SQL. They are passed to the corpus, so that one in a browser loads no SQL builder. */
export const SQL_METHODS = { compile: compileProgram, select: runSql };

export type SqlMethods = typeof SQL_METHODS;
