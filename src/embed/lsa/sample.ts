/** Chooses the texts that a model is fitted to, in bounded memory however many there are. */
import { uniformRandom } from '../../platform/random.js';

export interface SampleLimits {
  readonly texts: number;
  /** The most characters in the whole sample. */
  readonly characters: number;
}

export const SAMPLE_LIMITS: SampleLimits = { texts: 50_000, characters: 20_000_000 };

/** Only the start of a longer text is sampled, so that a few long texts cannot use up the limit on characters. */
const MAX_TEXT_LENGTH = 20_000;

/** When the sample is over a limit, this share of it is kept. */
const KEPT = 0.9;

const SEED = 1;

const copyOf = (text: string): string =>
  new TextDecoder('utf-8', { ignoreBOM: true }).decode(new TextEncoder().encode(text));

/**
 * A uniform random sample of a stream of texts. Each text draws a random key, and is kept while its key is below a
 * threshold, which falls whenever the sample outgrows a limit. If the stream is within the limits, it is kept whole.
 */
export class Sample {
  private kept: { readonly key: number; readonly text: string }[] = [];
  private characters = 0;
  private threshold = 1;
  private readonly random = uniformRandom(SEED);

  constructor(private readonly limits: SampleLimits = SAMPLE_LIMITS) {}

  add(whole: string): void {
    const key = this.random();
    if (key >= this.threshold) return;
    // A slice would keep the whole of a long text in memory, so its start is copied.
    const text = whole.length > MAX_TEXT_LENGTH ? copyOf(whole.slice(0, MAX_TEXT_LENGTH)) : whole;
    this.kept.push({ key, text });
    this.characters += text.length;
    while (this.kept.length > this.limits.texts || this.characters > this.limits.characters) {
      this.threshold *= KEPT;
      this.kept = this.kept.filter((each) => each.key < this.threshold);
      this.characters = this.kept.reduce((total, each) => total + each.text.length, 0);
    }
  }

  get texts(): string[] {
    return this.kept.map(({ text }) => text);
  }
}
