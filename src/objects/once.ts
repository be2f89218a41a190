// A request between sites may arrive twice. One that must not take effect twice gets its first answer again.

const REMEMBERED = 4_096;

export class Once<T> {
  readonly #answers = new Map<string, Promise<T>>();

  run(from: string, request: string, task: () => Promise<T>): Promise<T> {
    const key = `${from}/${request}`;
    const answer = this.#answers.get(key) ?? task();
    this.#answers.set(key, answer);
    if (this.#answers.size > REMEMBERED) this.#answers.delete(this.#answers.keys().next().value as string);
    return answer;
  }
}
