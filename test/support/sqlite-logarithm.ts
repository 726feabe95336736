/**
 * Stands in for the memory engine's logarithm in the tests that compare keyword scores with `===`. The C library's is off
 * by one bit for a few arguments, which differ between platforms. test/engines/memory/keywords.test.ts compares the two.
 */
import Database from 'better-sqlite3';

const ln = new Database(':memory:').prepare('select ln(?)').pluck();

export const roundedLog = (x: number) => ln.get(x);
