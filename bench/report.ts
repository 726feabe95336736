import { availableParallelism, cpus, totalmem } from 'node:os';
import { PEERS } from './peers.js';

export interface Race {
  readonly name: string;
  readonly ours: number;
  /** In the order of PEERS; NaN for one that is missing. */
  readonly peers: readonly number[];
}

/** The times of one search. A peer's is undefined if it has no such search, and NaN if it is not installed. */
export interface SearchTimes {
  readonly ours: number;
  readonly numpy: number | undefined;
  readonly lance: number | undefined;
  /** Ours, on a tenth of the rows. */
  readonly tenth: number;
  /** NumPy's plain top 10, timed in turn with the others. */
  readonly plainScan: number;
}

export const figure = (value: number): string =>
  value >= 100 ? value.toFixed(0) : value.toPrecision(value < 1 ? 2 : 3);
const row = (cells: readonly string[]): string => `| ${cells.join(' | ')} |`;
const markdown = (head: readonly string[], rows: readonly string[]): string =>
  [row(head), row(head.map(() => '---')), ...rows].join('\n');

/** Collects figures as Markdown tables, and prints each row as it arrives. */
export class Report {
  readonly races: Race[] = [];
  /** The version and settings of each peer that ran. */
  readonly peerVersions = new Set<string>();
  /** The size of the data of `search`, for the heading of its table. */
  size = '';
  private readonly searchRows: string[] = [];
  private readonly raceRows: string[] = [];
  private readonly comparisonRows: string[] = [];

  peers(name: string, ours: number, held: number, peers: readonly number[]): void {
    this.races.push({ name, ours, peers });
    const cells = peers.map((time) =>
      Number.isNaN(time) ? 'missing' : `${figure(time)} (${(time / ours).toFixed(1)}×)`,
    );
    this.add(this.raceRows, [name, `**${figure(ours)}**`, figure(held), ...cells]);
  }

  search(name: string, { ours, numpy, lance, tenth, plainScan }: SearchTimes): void {
    const cell = (value: number | undefined): string =>
      value === undefined ? '' : Number.isNaN(value) ? 'missing' : figure(value);
    const others = [numpy, lance, plainScan, ours / plainScan].map(cell);
    this.add(this.searchRows, [name, `**${figure(ours)}**`, ...others, `${(ours / tenth).toFixed(1)}×`]);
  }

  /** Compares two times as a speedup, such as "11.0× faster". */
  speedup(work: string, time: number, baseline: string, baselineTime: number): void {
    this.add(this.comparisonRows, [
      work,
      `${figure(time)} ms`,
      `${baseline}, ${figure(baselineTime)} ms`,
      `${(baselineTime / time).toFixed(1)}× faster`,
    ]);
  }

  /** Compares a time or a size as a multiple of the baseline's, such as "1.08×". */
  multiple(work: string, value: number, baseline: string, baselineValue: number, unit = 'ms'): void {
    this.add(this.comparisonRows, [
      work,
      `${figure(value)} ${unit}`,
      `${baseline}, ${figure(baselineValue)} ${unit}`,
      `${(value / baselineValue).toFixed(2)}×`,
    ]);
  }

  missing(work: string, reason: string): void {
    this.add(this.comparisonRows, [work, 'missing', reason, '']);
  }

  toString(): string {
    const machine = `${cpus()[0]?.model}, ${availableParallelism()} cores, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.versions.node}`;
    return [
      `${machine}.${this.peerVersions.size > 0 ? ` Peers: ${[...this.peerVersions].join('; ')}.` : ''}`,
      this.raceRows.length > 0 &&
        markdown(['contrastive top 10, ms', 'ours', 'ours, vectors held', ...PEERS], this.raceRows),
      this.searchRows.length > 0 &&
        markdown(
          [`${this.size}, ms`, 'ours', 'NumPy', 'LanceDB', 'plain NumPy scan', 'ours, in those scans', 'growth'],
          this.searchRows,
        ),
      this.comparisonRows.length > 0 && markdown(['measurement', 'ours', 'baseline', 'ratio'], this.comparisonRows),
    ]
      .filter(Boolean)
      .join('\n\n');
  }

  private add(rows: string[], cells: readonly string[]): void {
    rows.push(row(cells));
    console.error(row(cells));
  }
}
