// `fogtree check`: verifies a site's data, and exits with status 1 if anything is wrong.
import { fork } from 'node:child_process';
import type { Command } from 'commander';
import { UserError } from '../runtime/errors.ts';
import { packageFile } from '../runtime/package.ts';
import type { CheckReport } from '../site/maintenance/check.ts';
import type { Verdict } from '../site/maintenance/check-process.ts';
import type { DataLocation } from '../site/maintenance/inspect.ts';
import { type DataOptions, locationOf, withDataOptions } from './data-options.ts';
import { printable } from './output.ts';

const CRASHES = ['SIGBUS', 'SIGSEGV', 'SIGABRT', 'SIGFPE'];

export function registerCheck(program: Command): void {
  withDataOptions(program.command('check'))
    .description("verify a site's catalogue and every block of its data, even while it runs")
    .addHelpText('after', '\nExample:\n  fogtree check --data-dir /srv/fogtree')
    .action(run);
}

async function run(options: DataOptions): Promise<void> {
  const { inspect } = await import('../site/maintenance/inspect.ts');
  const { holdDeletions } = await import('../site/maintenance/deletion-hold.ts');
  const location = await locationOf(options);
  const { dataDir } = await inspect(location);
  const release = await holdDeletions(dataDir);
  const verdict = await checkApart(location).finally(release);
  if ('error' in verdict) throw new UserError(verdict.error);
  console.log(options.json ? JSON.stringify(verdict.report, null, 2) : describe(verdict.report));
  if (verdict.report.problemCount > 0) process.exitCode = 1;
}

function checkApart(location: DataLocation): Promise<Verdict> {
  const child = fork(packageFile('dist/site/maintenance/check-process.js'));
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => child.kill());
  child.send(location);
  return new Promise((resolve, reject) => {
    child.on('message', resolve).on('error', reject);
    child.on('close', (_, signal) =>
      resolve({
        error: CRASHES.includes(String(signal))
          ? `the catalogue in ${location.dataDir} is damaged: reading it ended in ${signal}`
          : 'the check was cut short',
      }),
    );
  });
}

function describe({ site, rows, objects, files, bytes, problemCount, problems }: CheckReport): string {
  const lines = problems.map(({ kind, subject, detail }) =>
    printable(`${kind.padEnd(10)}${subject}: ${detail}`),
  );
  if (problemCount > problems.length) lines.push(`and ${problemCount - problems.length} more`);
  const counts = Object.entries({ rows, objects, files, bytes, problems: problemCount });
  return [...lines, `${site}: ${counts.map(([what, count]) => `${what} ${count}`).join(', ')}`].join('\n');
}
