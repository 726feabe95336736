/** The tokens of all texts, end to end. Each points to the previous token of its term, which makes an inverted index. */

const [TERM, SLOT, PREVIOUS, FIELDS] = [0, 1, 2, 3];
const NONE = -1;

export class TokenLog {
  size = 0;
  private fields = new Int32Array(FIELDS * 1024);
  /** The position of each term's last token. */
  private readonly lasts: number[] = [];

  /** Terms must be numbered from 0 in the order of their first use. `slot` identifies the text that has the token. */
  push(term: number, slot: number): void {
    const at = FIELDS * this.size;
    if (at === this.fields.length) {
      const larger = new Int32Array(FIELDS * Math.ceil(1.5 * this.size));
      larger.set(this.fields);
      this.fields = larger;
    }
    this.fields[at + TERM] = term;
    this.fields[at + SLOT] = slot;
    this.fields[at + PREVIOUS] = this.lasts[term] ?? NONE;
    this.lasts[term] = this.size++;
  }

  /** Calls `found` with the slot of each place at which the terms `before` are followed by the term `last`. */
  findPhrase(before: readonly number[], last: number, found: (slot: number) => void): void {
    const { fields } = this;
    for (let position = this.lasts[last]!; position !== NONE; position = fields[FIELDS * position + PREVIOUS]!) {
      const [start, slot] = [position - before.length, fields[FIELDS * position + SLOT]!];
      let matched = 0;
      if (start < 0 || fields[FIELDS * start + SLOT] !== slot) continue;
      while (matched < before.length && fields[FIELDS * (start + matched) + TERM] === before[matched]) matched++;
      if (matched === before.length) found(slot);
    }
  }
}
