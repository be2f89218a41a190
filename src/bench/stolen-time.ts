// On a virtual machine, the host may give the cores to other guests. No load shows that, and every figure suffers.
import { existsSync, readFileSync } from 'node:fs';

const STAT = '/proc/stat';
/** In the first line: user, nice, system, idle, iowait, irq, softirq, steal. */
const FIELDS = 8;

const readStat = (): string => (existsSync(STAT) ? readFileSync(STAT, 'utf8') : '');

/** Gives a function that says what share of the time since this call was stolen. Zero where Linux does not say. */
export function watchStolenTime(read = readStat): () => number {
  const ticks = (): number[] =>
    read()
      .split(/\s+/)
      .slice(1, 1 + FIELDS)
      .map(Number);
  const before = ticks();
  return () => {
    const spent = ticks().map((count, field) => count - (before[field] ?? 0));
    return (spent[FIELDS - 1] ?? 0) / spent.reduce((sum, count) => sum + count, 0) || 0;
  };
}
