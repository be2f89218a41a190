// Ways to break the protocol on purpose, from outside its code, to show that the checker can fail.
import { OUTBOX, OUTBOX_DEPTH } from '../location/outbox.ts';
import { deleteRecord, RECORDS } from '../location/records.ts';
import { ENTRIES } from '../store/entries.ts';
import type { SimulatedFog } from './fog.ts';
import type { Machine } from './machine.ts';

const EVERY_MS = 100;

async function repeatedly(fog: SimulatedFog, action: (machine: Machine) => Promise<void>): Promise<never> {
  for (;;) {
    await fog.scheduler.sleep(EVERY_MS);
    for (const machine of fog.machines.values()) await action(machine);
  }
}

export const SABOTAGE = {
  /** Invalidations are acknowledged and ignored. */
  invalidation(fog: SimulatedFog): void {
    fog.network.intercept = ({ method }) =>
      method === 'invalidate' ? { ok: true, value: undefined } : undefined;
  },

  /** The outbox does not survive a crash. Few crashes meet a backlog by chance, so an isolated site with one is crashed. */
  outbox(fog: SimulatedFog): void {
    void repeatedly(fog, async (machine) => {
      const { tables } = machine;
      const aimed =
        machine.isRunning && fog.unmanaged.has(machine.site) && (await tables.counter(OUTBOX_DEPTH)) > 0;
      if (aimed) machine.crash();
      if (machine.isRunning) return;
      for await (const [key] of tables.rows(OUTBOX)) {
        await tables.transact((tx) => {
          tx.delete(OUTBOX, key);
          tx.count(OUTBOX_DEPTH, -1);
        });
      }
      if (aimed) machine.start();
    });
  },

  /** Tombstones are collected at once. */
  tombstones(fog: SimulatedFog): void {
    void repeatedly(fog, async ({ tables }) => {
      for await (const [id, { stamp }] of tables.rows(ENTRIES))
        if (stamp.deleted) await tables.transact((tx) => tx.delete(ENTRIES, id));
      for await (const [id, { stamp }] of tables.rows(RECORDS))
        if (stamp.deleted) await tables.transact((tx) => deleteRecord(tx, id));
    });
  },
} as const;

export type Sabotage = keyof typeof SABOTAGE;
