// `fogtree gateway`: runs a site's sensor gateway until SIGINT or SIGTERM.
import type { Command } from 'commander';
import type { GatewayAddresses } from '../site/gateway/gateway.ts';
import { stopRequest } from './stop-request.ts';

export function registerGateway(program: Command): void {
  program
    .command('gateway')
    .description("run a site's sensor gateway, which takes readings over MQTT, CoAP and HTTP")
    .requiredOption('--config <file>', 'the configuration, in YAML or JSON')
    .option('--json', 'print the addresses as one line of JSON')
    .addHelpText('after', '\nExample:\n  fogtree gateway --config paris-gateway.yaml')
    .action(run);
}

async function run(options: { config: string; json?: boolean }): Promise<void> {
  const [{ readGatewayConfig }, { startGateway }, { createLog }, { startSink }] = await Promise.all([
    import('../site/gateway/config.ts'),
    import('../site/gateway/gateway.ts'),
    import('../site/logs.ts'),
    import('../sim/field/live/sink.ts'),
  ]);
  const config = await readGatewayConfig(options.config);
  const log = createLog(config);
  process.umask(0o077);
  const gateway = await startGateway(config, log);
  const { addresses, stop } = gateway;
  const sink = startSink(gateway, log);

  const asked = stopRequest();
  log.info({ addresses }, 'listening');
  console.log(options.json ? JSON.stringify(addresses) : describe(addresses));
  process.send?.(addresses, () => {});

  log.info({ cause: await asked }, 'stopping');
  await sink.stop();
  await stop();
  process.exit(0);
}

function describe({ site, mqtt, coap, http }: GatewayAddresses): string {
  const urls = [mqtt, coap, http].flatMap((url) => (url ? `  ${url}` : []));
  return [`The gateway of ${site} is running. Press Ctrl-C to stop it.`, ...urls].join('\n');
}
