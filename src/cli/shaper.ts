// `fogtree shaper`: emulates one site's links from inside its pod or container, until SIGINT or SIGTERM.
import { type Command, InvalidArgumentError } from 'commander';
import { wholeNumber } from '../runtime/arguments.ts';
import { stopRequest } from './stop-request.ts';

interface ShaperOptions {
  config: string;
  device: string;
  host: string;
  port?: number;
}

export function registerShaper(program: Command): void {
  program
    .command('shaper')
    .description("emulate a site's links; the operator and `up --backend docker` run one beside each site")
    .requiredOption('--config <file>', "the site's configuration")
    .requiredOption('--device <name>', 'the network device, all of whose tc rules it replaces', deviceName)
    .option('--host <address>', 'where it takes orders', '127.0.0.1')
    .option('--port <port>', 'and on which port (default: 9444)', wholeNumber(0, 65_535))
    .addHelpText('after', '\nExample:\n  fogtree shaper --config /etc/fogtree/config.json --device eth0')
    .action(run);
}

function deviceName(text: string): string {
  if (/^\w[\w.-]{0,14}$/.test(text)) return text;
  throw new InvalidArgumentError('Expected a name such as eth0.');
}

async function run({ config: file, device, host, port }: ShaperOptions): Promise<void> {
  const [{ readConfig }, { createLog }, { serveShaper }, { SHAPER_PORT }] = await Promise.all([
    import('../site/config.ts'),
    import('../site/logs.ts'),
    import('../emulator/shaper/server.ts'),
    import('../operator/emulation/order.ts'),
  ]);
  const config = await readConfig(file);
  const log = createLog(config);
  const { address, stop } = await serveShaper({
    config,
    device,
    log,
    address: { host, port: port ?? SHAPER_PORT },
    onFailure(error) {
      log.error({ error: error.message }, 'the relay failed');
      process.exit(1);
    },
  });
  const asked = stopRequest();
  console.log(JSON.stringify(address));
  await asked;
  await stop();
  // A probe may still be under way.
  process.exit(0);
}
