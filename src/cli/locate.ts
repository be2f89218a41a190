// `fogtree locate`: an object's DNS name, the path that a lookup takes from a site, and the object's copies.
import type { Command } from 'commander';
import { type FogInfo, siteIn } from '../emulator/fog-file.ts';
import { UserError } from '../runtime/errors.ts';
import { formatTable } from '../runtime/report/table.ts';
import type { Located } from '../site/client.ts';
import { quoted } from '../topology/wording.ts';
import { connect, type FogCommandOptions, withFogOptions } from './local-fog.ts';
import { parseObjectUrl } from './object-url.ts';
import { print } from './output.ts';

export function registerLocate(program: Command): void {
  const locate = program
    .command('locate')
    .description("show an object's DNS name, lookup path and copies")
    .argument('<object>', 's3://BUCKET/KEY')
    .requiredOption('--at <site>', 'the site that looks');
  withFogOptions(locate, 'fogtree locate s3://photos/cat.jpg --at toulouse').action(run);
}

async function run(object: string, options: FogCommandOptions & { at: string }): Promise<void> {
  const { bucket, key } = parseObjectUrl(object);
  const [{ info }, { siteClient, SiteApiError }] = await Promise.all([
    connect(options),
    import('../site/client.ts'),
  ]);
  const { api, pid } = siteIn(info, options.at);
  if (pid === null) throw new UserError(`${options.at} is stopped`);
  const located = await siteClient({ url: api, token: info.token })
    .locate(bucket, key)
    .catch((error) => {
      throw error instanceof SiteApiError ? new UserError(`${options.at}: ${error.message}`) : error;
    });
  print(options, located, describe(located, info));
  if (located.copies.length > 0 || located.fragments) return;
  const isSure = located.path.every(({ reachable }) => reachable);
  throw new UserError(
    `${options.at} finds no copy of ${quoted(object)}${isSure ? '' : ', but cannot ask every server'}`,
  );
}

function describe(
  { name, path, version, copies, fragments = [], nearest, belongsAt }: Located,
  info: FogInfo,
): string {
  const rows = path.map(({ site, holders, reachable }) => [
    site,
    reachable ? holders.join(', ') || 'nothing' : 'no answer',
  ]);
  const server = path.find(({ holders }) => holders.length > 0) ?? path[0];
  const [host, port] = (server && info.sites[server.site]?.dns.split(':')) ?? [];
  const facts = {
    Name: name,
    Version: version,
    Copies: copies.join(', ') || 'none',
    Nearest: nearest,
    Coded: describeFragments(fragments),
    Belongs: belongsAt?.join(', '),
    'By hand': port && `dig @${host} -p ${port} ${name} TXT`,
  };
  const lines = Object.entries(facts).flatMap(([label, value]) =>
    value ? `${label.padEnd(9)}${value}` : [],
  );
  return `${lines.join('\n')}\n\n${formatTable(['SERVER', 'KNOWS OF'], rows)}`;
}

/** Such as `any 2 of 3 (rrns): 1 at nice, 2 at lyon`. While a bucket changes its code, there are two such lists. */
function describeFragments(fragments: NonNullable<Located['fragments']>): string {
  const byCode = new Map<string, string[]>();
  for (const { site, place, code } of fragments) {
    const name = `any ${code.need} of ${code.of} (${code.codec})`;
    byCode.set(name, [...(byCode.get(name) ?? []), `${place + 1} at ${site}`]);
  }
  return [...byCode].map(([name, places]) => `${name}: ${places.join(', ')}`).join('; ');
}
