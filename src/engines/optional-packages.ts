/**
 * Imports the optional peers. Each import has a literal name and stands directly in a `try`. A bundler then includes the
 * package if the app has it, and does not fail if the app lacks it, as it would with `import(name).catch(…)`.
 */
import { missingPackage } from './engine.js';

/** @internal */
export async function importPg(): Promise<typeof import('pg').default> {
  try {
    return (await import('pg')).default;
  } catch (cause) {
    throw missingPackage('pg', cause);
  }
}

/** @internal */
export async function importClickhouse(): Promise<typeof import('@clickhouse/client')> {
  try {
    return await import('@clickhouse/client');
  } catch (cause) {
    throw missingPackage('@clickhouse/client', cause);
  }
}
