// The disk that each site was last heard to have. A new one means that whatever the site held may be gone.
import { table } from '../store/tables.ts';
import type { Context } from './context.ts';
import { identityOf } from './state.ts';

const DISKS = table<string>('disk');

export class Disks {
  readonly #listeners: (() => void)[] = [];

  constructor(private readonly context: Context) {}

  onReplaced(listener: () => void): void {
    this.#listeners.push(listener);
  }

  note(site: string, disk: string): Promise<void> {
    return this.context.tables.transact(async (tx) => {
      const before = await tx.get(DISKS, site);
      if (before === disk) return;
      tx.put(DISKS, site, disk);
      if (before === undefined) return;
      tx.afterCommit(() =>
        this.context.log.warn({ peer: site }, 'a peer has come back with a different disk'),
      );
      for (const listener of this.#listeners) tx.afterCommit(listener);
    });
  }

  /** By site, this one included. */
  async all(): Promise<Map<string, string>> {
    const { tables, site } = this.context;
    const disks = new Map<string, string>();
    for await (const [other, disk] of tables.rows(DISKS)) disks.set(other, disk);
    return disks.set(site, (await identityOf(tables)).disk);
  }
}
