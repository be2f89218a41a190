// `fogtree site`: runs one site until SIGINT or SIGTERM, from a configuration file or alone.
import { join } from 'node:path';
import { type Command, Option } from 'commander';
import { UserError } from '../runtime/errors.ts';
import type { SiteAddresses } from '../site/client.ts';
import type { SiteConfig } from '../site/config.ts';
import { DEFAULT_DATA_DIR } from './data-options.ts';
import { stopRequest } from './stop-request.ts';

const DEFAULT_NAME = 'local';

interface SiteOptions {
  config?: string;
  json?: boolean;
  dataDir?: string;
  name?: string;
  host?: string;
  port?: string;
  tlsCert?: string;
  tlsKey?: string;
  domain?: string[];
  accessLog?: string;
}

export function registerSite(program: Command): void {
  const alone = (flags: string, description: string): Option =>
    new Option(flags, description).conflicts('config').helpGroup('For a site alone:');
  program
    .command('site')
    .description('run one site, from a configuration file or alone')
    .option('--config <file>', 'the configuration, in YAML or JSON')
    .option('--json', 'print the addresses as one line of JSON')
    .addOption(alone('--data-dir <dir>', `where its data is kept (default: ${DEFAULT_DATA_DIR})`))
    .addOption(alone('--name <site>', `its name (default: as before, or ${DEFAULT_NAME})`))
    .addOption(alone('--host <address>', 'where S3 listens (default: 127.0.0.1)'))
    .addOption(
      alone(
        '--port <port>',
        "S3's port; the API's is 2 higher, and DNS's 53. 0 picks free ones (default: 9000)",
      ),
    )
    .addOption(alone('--tls-cert <file>', 'serve S3 over HTTPS with this certificate'))
    .addOption(alone('--tls-key <file>', 'and this private key'))
    .addOption(alone('--domain <domain...>', 'let BUCKET.DOMAIN address a bucket'))
    .addOption(alone('--access-log <file>', 'append a line for each S3 request to this file, or to stdout'))
    .addHelpText(
      'after',
      '\nExamples:\n  fogtree site --data-dir /srv/fogtree\n  fogtree site --config paris.yaml',
    )
    .action(run);
}

async function run(options: SiteOptions): Promise<void> {
  const { isAlone, readConfig } = await import('../site/config.ts');
  const config = options.config ? await readConfig(options.config) : await configAlone(options);
  const [{ leaveRoomForBuffers }, { createLog }, { startSite }] = await Promise.all([
    import('../site/heap.ts'),
    import('../site/logs.ts'),
    import('../site/site.ts'),
  ]);
  leaveRoomForBuffers();
  const log = createLog(config);
  // Small objects are inside the catalogue, whose files would otherwise be readable by every user.
  process.umask(0o077);
  const site = await startSite(config, log);

  const asked = stopRequest();
  if (config.accessLog) process.on('SIGHUP', site.reopenAccessLog);
  log.info({ addresses: site.addresses }, 'listening');
  console.log(
    options.json ? JSON.stringify(site.addresses) : describe(site.addresses, isAlone(config), config),
  );
  process.send?.(site.addresses, () => {});

  log.info({ cause: await asked }, 'stopping');
  await site.stop();
  log.info({}, 'stopped');
  // What has been acknowledged is on disk, so nothing that a stuck peer or client holds open is worth a wait.
  process.exit(0);
}

async function configAlone(options: SiteOptions): Promise<SiteConfig> {
  const { configFrom, DEFAULT_PORTS } = await import('../site/config.ts');
  const { formatAddress, parseAddress } = await import('../peer/address.ts');
  const { readFormat } = await import('../store/data-directory.ts');
  const { dataDir = DEFAULT_DATA_DIR, host = '127.0.0.1', tlsCert: cert, tlsKey: key } = options;
  const port = Number(/^\d+$/.exec(options.port ?? String(DEFAULT_PORTS.s3))?.[0]);
  const beside = (usual: number): number => port && port + usual - DEFAULT_PORTS.s3;
  if (Number.isNaN(port) || beside(DEFAULT_PORTS.dns) > 65_535) {
    throw new UserError(`--port takes a number from 0 to 65482, not ${options.port}`);
  }
  const s3 = formatAddress({ host, port });
  if (!parseAddress(s3)) throw new UserError(`--host takes a host name or an IP address, not ${host}`);
  if (!cert !== !key) throw new UserError('--tls-cert and --tls-key go together');
  return configFrom({
    site: options.name ?? (await readFormat(dataDir))?.site ?? DEFAULT_NAME,
    dataDir,
    listen: {
      s3,
      api: `127.0.0.1:${beside(DEFAULT_PORTS.api)}`,
      dns: `127.0.0.1:${beside(DEFAULT_PORTS.dns)}`,
    },
    s3: { domains: options.domain, tls: cert && key ? { cert, key } : undefined },
    accessLog: options.accessLog,
  });
}

function describe(
  { site, s3, api, dns, peer }: SiteAddresses,
  alone: boolean,
  { dataDir }: SiteConfig,
): string {
  const rows = {
    S3: s3,
    API: api,
    DNS: dns,
    Peers: peer,
    Key: alone && `in ${join(dataDir, 'secrets.json')}`,
  };
  const lines = Object.entries(rows).flatMap(([name, value]) => (value ? `  ${name.padEnd(6)}${value}` : []));
  return [`The site ${site} is running. Press Ctrl-C to stop it.`, ...lines].join('\n');
}
