/** PostgreSQL allows a hyphen after any group of four digits, and braces around the whole. */
const SPELLING = /^(?:[0-9a-f]{4}-?){7}[0-9a-f]{4}$/;

/** A uuid as a server writes it: in lower case, with its four hyphens. Any other text is only put in lower case. */
export function canonicalUuid(written: string): string {
  const lowered = written.toLowerCase();
  const bare = lowered.replace(/^\{(.*)\}$/, '$1');
  if (!SPELLING.test(bare)) return lowered;
  return bare.replaceAll('-', '').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}
