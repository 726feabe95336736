/** The names of SQLite's tables and columns. */

export const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`;

/** SQLite compares the names of tables and columns without regard to case. */
export const sameName = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();
