// The two things that a search asks of a site's rows, whether they are in its catalogue or in an index of it.
import * as z from 'zod';
import { type Clock, sleep } from '../../runtime/clock.ts';
import { FogError } from '../../runtime/errors.ts';
import { objectIdSchema, versionSchema } from '../../store/versions.ts';
import { PAGE_ROWS, type Query, querySchema, type Row, Shortlist } from './query.ts';

/** The longest that one site's rows are searched for. */
export const ANSWER_MS = 10_000;
/** Reads and writes wait no longer than this behind a search. */
const TURN_MS = 5;

export const questionSchema = z.union([
  z.object({ match: querySchema }),
  /** Which of these versions have been replaced. */
  z.object({ newerThan: z.array(z.tuple([objectIdSchema, versionSchema])).max(PAGE_ROWS) }),
]);

export type Question = z.infer<typeof questionSchema>;

export interface Rows {
  get(id: string): Promise<Row | undefined> | Row | undefined;
  /** At least all that can match. */
  pages(query: Query): AsyncIterable<Row[]> | Iterable<Row[]>;
}

export async function answer(clock: Clock, rows: Rows, question: Question): Promise<Row[]> {
  if ('newerThan' in question) {
    const newer = question.newerThan.map(async ([id, version]) => {
      const row = await rows.get(id);
      return row && row.stamp.version > version ? [row] : [];
    });
    return (await Promise.all(newer)).flat();
  }
  const shortlist = new Shortlist(question.match);
  const startMs = clock.monotonicMs();
  let turnMs = startMs;
  for await (const page of rows.pages(question.match)) {
    for (const row of page) shortlist.consider(row);
    if (clock.monotonicMs() - turnMs < TURN_MS) continue;
    await sleep(clock, 0);
    turnMs = clock.monotonicMs();
    if (turnMs - startMs > ANSWER_MS)
      throw new FogError('overloaded', 'there are too many objects to search');
  }
  return shortlist.matches;
}

/** Makes one answer, no longer than any of them could be, out of several sites' answers. */
export function merge(question: Question, answers: Row[][]): Row[] {
  const rows = answers.flat();
  if ('newerThan' in question) return [...new Map(rows.map((row) => [row.id, row])).values()];
  const shortlist = new Shortlist(question.match);
  for (const row of rows) shortlist.consider(row);
  return shortlist.matches;
}
