// `fogtree sensors rejects`: the payloads that a gateway could not read, and why.
import type { Command } from 'commander';
import { wholeNumber } from '../runtime/arguments.ts';
import { formatTable } from '../runtime/report/table.ts';
import { quoted } from '../topology/wording.ts';
import { gatewayOf, withClient, withGatewayOptions } from './gateway-target.ts';
import { print } from './output.ts';
import type { TargetOptions } from './site-targets.ts';

export function registerRejects(sensors: Command): void {
  const rejects = sensors
    .command('rejects')
    .description('show the payloads that a gateway has kept aside, newest first')
    .option('--limit <count>', 'how many', wholeNumber(1, 10_000), 20);
  withGatewayOptions(rejects, 'fogtree sensors rejects --at paris').action(run);
}

async function run(options: TargetOptions & { limit: number }): Promise<void> {
  const rejects = await withClient(await gatewayOf(options), (client) => client.rejects(options.limit));
  const rows = rejects.map(({ time, topic, reason, payload, payloadBase64 }) => [
    time,
    quoted(topic),
    reason,
    quoted(payload ?? `base64:${payloadBase64}`),
  ]);
  const table = formatTable(['TIME', 'TOPIC', 'REASON', 'PAYLOAD'], rows);
  print(options, rejects, rows.length > 0 ? table : 'no payload has been kept aside');
}
