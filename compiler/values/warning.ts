/**
 * A notice that a result may not be what was intended. The run still succeeds.
 * @example for (const { message, hint } of result.warnings) console.warn(message, hint);
 */
export interface Warning {
  readonly code: 'missing_ids' | 'empty_operand' | 'doubtful' | 'default_top' | 'approximate' | 'unknown_words';
  readonly message: string;
  readonly hint: string;
}
