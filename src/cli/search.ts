// `fogtree search`: finds objects across the fleet by name, tag, metadata, size and date.
import type { Command } from 'commander';
import { wholeNumber } from '../runtime/arguments.ts';
import { UserError } from '../runtime/errors.ts';
import { formatTable } from '../runtime/report/table.ts';
import type { Caller, SearchAnswer } from '../site/search-client.ts';
import { quoted, someOf } from '../topology/wording.ts';
import { printable, warn } from './output.ts';
import { oneSite, type TargetOptions, withTargetOptions } from './site-targets.ts';

const PAGE_OBJECTS = 250;
const INCOMPLETE_EXIT_CODE = 2;

interface Options extends TargetOptions {
  bucket?: string[];
  prefix?: string;
  tag?: string[];
  meta?: string[];
  minSize?: string;
  maxSize?: string;
  since?: string;
  before?: string;
  limit: number;
  after?: string;
  maxAge?: string;
  ttl?: string;
}

export function registerSearch(program: Command): void {
  const gather = (value: string, earlier: string[] = []): string[] => [...earlier, value];
  const search = program
    .command('search')
    .description('find objects at every site by name, tag, metadata, size or date')
    .argument('[name]', 'part of the key, give or take case, accents and a few typing mistakes')
    .option(
      '--bucket <name>',
      'only in this bucket; may be repeated (default: all that you may read)',
      gather,
    )
    .option('--prefix <text>', 'only keys that start with exactly this')
    .option('--tag <name[=value]>', 'with this tag; may be repeated', gather)
    .option('--meta <name[=value]>', 'with this x-amz-meta- field; may be repeated', gather)
    .option('--min-size <size>', 'at least this large, such as 10Mi')
    .option('--max-size <size>', 'at most this large')
    .option(
      '--since <when>',
      'written at or after this: 2026-03-01, 2026-03-01T12:00Z, or an age such as 24h',
    )
    .option('--before <when>', 'written before this')
    .option('--limit <count>', 'the most objects to print', wholeNumber(1, 100_000), 100)
    .option('--after <next>', 'go on from the "next" of an earlier answer')
    .option('--max-age <duration>', 'use indexes up to this old without asking their sites, such as 30s')
    .option('--ttl <stops>', 'ask only the super-peers on a random walk of this length');
  withTargetOptions(
    search,
    'the site that asks (default: the first that is running)',
    'fogtree search invoice --tag status=unpaid --since 30d',
    'fogtree search --bucket photos --meta camera=north --min-size 1Mi --json',
  )
    .addHelpText(
      'after',
      "\nWith AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY set, it sees that key's buckets; otherwise all.\n" +
        `The exit status is ${INCOMPLETE_EXIT_CODE} if some site could not be searched.`,
    )
    .action(async (name: string | undefined, options: Options) => report(await run(name, options), options));
}

function parametersOf(name: string | undefined, options: Options): Record<string, string> {
  const { bucket, prefix, minSize, maxSize, since, before, maxAge, ttl } = options;
  const plain = {
    name,
    prefix,
    since,
    before,
    ttl,
    'min-size': minSize,
    'max-size': maxSize,
    'max-age': maxAge,
  };
  const parameters = new Map<string, string>();
  for (const [parameter, value] of Object.entries({ ...plain, bucket: bucket?.join() }))
    if (value !== undefined) parameters.set(parameter, value);
  for (const kind of ['tag', 'meta'] as const) {
    for (const condition of options[kind] ?? []) {
      const [field = '', ...value] = condition.split('=');
      if (parameters.has(`${kind}.${field}`)) throw new UserError(`--${kind} names ${quoted(field)} twice`);
      parameters.set(`${kind}.${field}`, value.join('='));
    }
  }
  return Object.fromEntries(parameters);
}

function keyInEnvironment(): Caller | undefined {
  const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = process.env;
  if (accessKeyId && !secretAccessKey)
    throw new UserError('AWS_ACCESS_KEY_ID is set, but AWS_SECRET_ACCESS_KEY is not');
  return accessKeyId && secretAccessKey ? { accessKeyId, secretAccessKey } : undefined;
}

async function run(name: string | undefined, options: Options): Promise<SearchAnswer> {
  const [parameters, key] = [parametersOf(name, options), keyInEnvironment()];
  const [site, { searchSite }, { SiteApiError }] = await Promise.all([
    oneSite(options, { needsToken: !key }),
    import('../site/search-client.ts'),
    import('../site/client.ts'),
  ]);
  const objects: SearchAnswer['objects'] = [];
  const missing = new Set<string>();
  let next = options.after;
  do {
    const paging = {
      limit: String(Math.min(PAGE_OBJECTS, options.limit - objects.length)),
      ...(next && { after: next }),
    };
    const page = await searchSite(site.url, key ?? site, { ...parameters, ...paging }).catch((error) => {
      if (!(error instanceof SiteApiError)) throw error;
      const whose = key && error.status === 403 ? ' (searching as the key in AWS_ACCESS_KEY_ID)' : '';
      throw new UserError(`${site.name}: ${error.message}${whose}`);
    });
    objects.push(...page.objects);
    for (const other of page.missingSites) missing.add(other);
    next = page.next;
  } while (next && objects.length < options.limit);
  return { objects, complete: missing.size === 0, missingSites: [...missing].sort(), next };
}

function report(answer: SearchAnswer, { json }: Options): void {
  const { objects, complete, missingSites, next } = answer;
  const rows = objects.map(({ bucket, key, sizeBytes, modified }) => [
    modified.replace(/\.\d+/, ''),
    sizeBytes,
    printable(`s3://${bucket}/${key}`),
  ]);
  if (json) console.log(JSON.stringify(answer, null, 2));
  else {
    if (rows.length > 0) console.log(formatTable(['MODIFIED', 'BYTES', 'OBJECT'], rows));
    const count = next
      ? `the first ${objects.length} shown; raise --limit for more`
      : `${objects.length} found`;
    console.error(complete ? `${count}; every site was searched` : count);
  }
  if (complete) return;
  warn(`the answer is not complete: it lacks what is at ${someOf(missingSites)}`);
  process.exitCode = INCOMPLETE_EXIT_CODE;
}
