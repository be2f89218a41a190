// A request between sites may arrive twice. One that must not take effect twice gets its first answer again.
import { evictOldest } from '../runtime/eviction.ts';

const REMEMBERED = 4_096;

export class Once<T> {
  readonly #answers = new Map<string, Promise<T>>();

  run(from: string, request: string, task: () => Promise<T>): Promise<T> {
    const key = `${from}/${request}`;
    const answer = this.#answers.get(key) ?? task();
    evictOldest(this.#answers.set(key, answer), REMEMBERED);
    return answer;
  }
}
