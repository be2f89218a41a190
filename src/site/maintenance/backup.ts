// Writes a backup: one instant of the catalogue, the files that its rows own, and the plan.
import { existsSync } from 'node:fs';
import { open, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Writable } from 'node:stream';
import { Packr } from 'msgpackr';
import { systemCode } from '../../runtime/errors.ts';
import { filesOf } from '../../store/content.ts';
import { extentsIn } from '../../store/snapshot.ts';
import { SECRETS_FILE } from '../alone.ts';
import { PLAN_FILE } from '../plans.ts';
import { type Member, memberOf, writeArchive } from './archive.ts';
import { decodeRow } from './check.ts';
import { holdDeletions } from './deletion-hold.ts';
import type { Inspection } from './inspect.ts';

export const BACKUP_FORMAT = 1;
export const MANIFEST = 'backup.json';
export const COUNTERS = 'counters.json';
export const SIDE_FILES = [PLAN_FILE, SECRETS_FILE];

export const codec = new Packr({ useRecords: false, structuredClone: false });

const READ_BYTES = 1024 * 1024;

export interface BackupSummary {
  site: string;
  /** When the catalogue was read, in ISO 8601. */
  time: string;
  rows: number;
  files: number;
}

export interface BackupReport extends BackupSummary {
  /** The rows whose file was already gone from the data directory. */
  incomplete: string[];
}

export async function writeBackup(data: Inspection, output: Writable): Promise<BackupReport> {
  const release = await holdDeletions(data.dataDir);
  try {
    const report = { site: data.site, time: new Date().toISOString(), rows: 0, files: 0, incomplete: [] };
    await writeArchive(membersOf(data, report), output);
    return report;
  } finally {
    await release();
  }
}

async function* membersOf(data: Inspection, report: BackupReport): AsyncGenerator<Member> {
  const snapshot = await data.snapshot();
  const owners = new Map<string, string>();
  try {
    yield memberOf(MANIFEST, JSON.stringify({ format: BACKUP_FORMAT, site: report.site, time: report.time }));
    for await (const page of snapshot.pages()) {
      yield memberOf(`catalogue/${report.rows}`, codec.pack(page.map(({ key, value }) => [key, value])));
      report.rows += page.length;
      for (const { key, value } of page) {
        for (const file of filesOf(extentsIn(decodeRow(value)))) owners.set(file, key);
      }
    }
    yield memberOf(COUNTERS, JSON.stringify([...(await snapshot.counters())]));
  } finally {
    // Before the files, which may take hours: an open snapshot makes the catalogue grow.
    await snapshot.close();
  }
  // Read after the snapshot, so that the plan is at least as new as the catalogue.
  for (const name of SIDE_FILES) {
    const path = join(data.dataDir, name);
    if (existsSync(path)) yield memberOf(name, await readFile(path));
  }
  for (const [file, owner] of owners) {
    const handle = await open(data.disk.pathOf(file)).catch((error) => {
      if (systemCode(error) !== 'ENOENT') throw error;
      report.incomplete.push(owner);
    });
    if (!handle) continue;
    try {
      const chunks = handle.createReadStream({ highWaterMark: READ_BYTES, autoClose: false });
      yield { name: `files/${file}`, sizeBytes: (await handle.stat()).size, chunks };
      report.files++;
    } finally {
      await handle.close();
    }
  }
}
