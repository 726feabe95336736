/** Finds the queries that are themselves records, as in BEIR's ArguAna. A ranking for such a query leaves its record out. */
import { tokensOf } from '../embed/hash.js';
import { type Grades, isRelevant } from './metrics.js';

/** The share of distinct words above which two texts are the same one. A record may add a title, or be truncated. */
const MIN_JACCARD_INDEX = 0.5;

function isSameText(left: string, right: string): boolean {
  const [leftWords, rightWords] = [new Set(tokensOf(left)), new Set(tokensOf(right))];
  return leftWords.intersection(rightWords).size > MIN_JACCARD_INDEX * leftWords.union(rightWords).size;
}

/**
 * Whether the document that has the id of `query` is that query. Many collections number their queries and their
 * documents separately, so a number identifies the query only together with its text.
 */
export function isQueryRecord(
  query: { readonly id: string; readonly text: string; readonly grades: Grades },
  documentText: string,
  minGrade: number | undefined,
): boolean {
  const grade = query.grades.get(query.id);
  if (grade !== undefined && isRelevant(grade, minGrade)) return false;
  return !/^\d+$/.test(query.id) || isSameText(query.text, documentText);
}
