#!/usr/bin/env node
// The `fogtree` command. Each subcommand has a file, which loads its heavy modules only when it runs.
import { Command } from 'commander';
import { UserError } from '../runtime/errors.ts';
import { registerBench } from './bench.ts';

const program = new Command('fogtree').description('S3 storage for fleets of edge sites');
registerBench(program);

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof UserError)) throw error;
  console.error(`error: ${error.message}`);
  process.exitCode = 1;
}
