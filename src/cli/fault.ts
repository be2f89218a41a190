// `fogtree fault`: breaks and mends a running fog.
import type { Command } from 'commander';
import type { Fault } from '../emulator/commands.ts';
import { wholeNumber } from '../runtime/arguments.ts';
import { connect, type FogCommandOptions, withFogOptions } from './local-fog.ts';
import { print } from './output.ts';

export function registerFault(program: Command): void {
  const fault = program
    .command('fault')
    .description('break and mend a running fog')
    .helpCommand(false)
    .addHelpText('after', '\nExample:\n  fogtree fault isolate nice && sleep 60 && fogtree fault heal');
  const kind = (usage: string, description: string, example: string): Command =>
    withFogOptions(fault.command(usage).description(description), `fogtree fault ${example}`);
  // So that `--dir` may also come before the kind of fault.
  fault.option('--dir <dir>', "the fog's directory");
  const inject = async (options: FogCommandOptions, wanted: Fault, done: string): Promise<void> => {
    await (await connect({ ...options, ...fault.opts() })).fault(wanted);
    print(options, wanted, done);
  };

  kind('isolate <site>', 'drop all traffic between a site and the others', 'isolate nice').action(
    (site, options) => inject(options, { type: 'isolate', site }, `${site} is isolated`),
  );
  kind('cut <a> <b>', 'take a link down, so that traffic goes round it or stops', 'cut paris lyon')
    .option('--pair', 'drop all traffic between the two instead, as happens if no link joins them')
    .action((a, b, { pair, ...options }) =>
      inject(options, { type: 'cut', between: [a, b], pair }, `cut between ${a} and ${b}`),
    );
  kind('mend <a> <b>', 'end one cut', 'mend paris lyon').action((a, b, options) =>
    inject(options, { type: 'mend', between: [a, b] }, `no cut is left between ${a} and ${b}`),
  );
  kind('partition <sites...>', 'cut some sites off from all the others', 'partition paris rennes').action(
    (sites, options) =>
      inject(options, { type: 'partition', sites }, `cut ${sites.join(', ')} off from the other sites`),
  );
  kind('heal', 'end every isolation, cut and partition', 'heal').action((options) =>
    inject(options, { type: 'heal' }, 'the network is whole'),
  );
  kind('kill <site>', "end a site's processes with SIGKILL", 'kill lyon')
    .option('--node <number>', 'only this node, counted from 0', wholeNumber(0, 15))
    .action((site, { node, ...options }) =>
      inject(
        options,
        { type: 'kill', site, node },
        `killed ${node === undefined ? site : `node ${node} of ${site}`}`,
      ),
    );
  kind('start <site>', 'start whatever is stopped at a site', 'start lyon').action((site, options) =>
    inject(options, { type: 'start', site }, `${site} is running`),
  );
}
