// `fogtree sensors count`, `at-least` and `any`, which ask the whole fleet, and `stock`, which says where items are.
import type { Command } from 'commander';
import { UserError } from '../runtime/errors.ts';
import { formatTable } from '../runtime/report/table.ts';
import {
  type AnyAnswer,
  type AtLeastAnswer,
  type CountAnswer,
  DOUBTS,
  type Provenance,
  type Receipt,
} from '../sensors/fleet/answers.ts';
import type { Call } from '../sensors/gateway/call.ts';
import { counted, quoted, someOf } from '../topology/wording.ts';
import { blaming } from './gateway-target.ts';
import { print, reportIncomplete, warn } from './output.ts';
import { oneSite, type TargetOptions, withTargetOptions } from './site-targets.ts';

const PATIENCE_MS = 120_000;
const SITES_SHOWN = 12;

interface QueryOptions extends TargetOptions {
  site?: string;
  complete?: boolean;
}

interface StockOptions extends TargetOptions {
  remove?: boolean;
  value?: string;
}

export function registerFleet(sensors: Command): void {
  const query = (usage: string, description: string, ...examples: string[]): Command =>
    withTargetOptions(
      sensors
        .command(usage)
        .description(description)
        .option('--site <site>', 'only the items at this site')
        .option('--complete', 'exit with status 1 if the answer may lack anything'),
      'the site to ask (default: the first that is running)',
      ...examples.map((example) => `fogtree sensors ${example}`),
    );
  query(
    'count <type>',
    'count the items or sensors of a type across the fleet',
    'count temperature',
    'count trousers --site paris --at nice',
  ).action(count);
  query(
    'at-least <k> <type>',
    'say whether there are K of a type, and stop once there are',
    'at-least 10 trousers',
  ).action(atLeast);
  query(
    'any <type> [id]',
    'get one item or sensor of a type from its nearest holder',
    'any temperature',
    'any trousers sku-1042',
  ).action(any);
  withTargetOptions(
    sensors
      .command('stock <type> <ids...>')
      .description('say that items are at a site, new or moved there, or that they are gone')
      .option('--value <value>', 'a number or text to keep with them, such as a price')
      .option('--remove', 'they are gone, from wherever they were'),
    'the site where they are',
    'fogtree sensors stock trousers sku-1042 sku-1043 --at paris --value 39.9',
    'fogtree sensors stock trousers sku-1042 --at paris --remove',
  ).action(stock);
}

function count(type: string, options: QueryOptions): Promise<void> {
  return ask<CountAnswer>('count', { type }, options, (answer) => `${answer.count}`);
}

function atLeast(k: string, type: string, options: QueryOptions): Promise<void> {
  if (!/^[1-9]\d*$/.test(k))
    throw new UserError(`expected a whole number from 1 before the type, not ${quoted(k)}`);
  return ask<AtLeastAnswer>('at-least', { type, k }, options, ({ enough, found }) =>
    enough ? `yes: at least ${found}` : `no: only ${found}`,
  );
}

function any(type: string, id: string | undefined, options: QueryOptions): Promise<void> {
  return ask<AnyAnswer>('any', { type, id }, options, ({ item }) => {
    if (!item) return 'none';
    return formatTable(
      ['TYPE', 'ID', 'SITE', 'TIME', 'VALUE'],
      [[item.type, item.id, item.site, item.time, String(item.value ?? '-')]],
    );
  });
}

async function stock(type: string, ids: string[], options: StockOptions): Promise<void> {
  const { at, url, config, remove = false, value: text } = options;
  if (!(at ?? url ?? config ?? remove)) throw new UserError('say where the items are, with --at SITE');
  // A code such as 007 stays text.
  const value = text !== undefined && /^-?(0|[1-9]\d{0,14})(\.\d+)?$/.test(text) ? Number(text) : text;
  const body = JSON.stringify(ids.map((id) => ({ type, id, value, removed: remove })));
  const headers = { 'content-type': 'application/json' };
  const receipt = await send<Receipt>(options, { method: 'POST', path: '/v1/fleet/items', headers, body });
  print(options, receipt, `${counted(receipt.accepted, 'item')} ${remove ? 'removed' : 'recorded'}`);
  if (!receipt.registered) warn('not every holder has heard yet; the site goes on trying');
}

async function ask<Answer extends Provenance>(
  question: string,
  fields: Record<string, string | undefined>,
  options: QueryOptions,
  describe: (answer: Answer) => string,
): Promise<void> {
  const parameters = new URLSearchParams();
  for (const [name, value] of Object.entries({ ...fields, site: options.site }))
    if (value !== undefined) parameters.set(name, value);
  const answer = await send<Answer>(options, { path: `/v1/fleet/${question}?${parameters}` });
  print(options, answer, `${describe(answer)}\n\n${describeCost(answer)}`);
  if (!answer.missing) return;
  const { sites, doubts } = answer.missing;
  const causes = [
    ...(sites.length > 0 ? [`${someOf(sites, SITES_SHOWN)} cannot be reached`] : []),
    ...doubts.map((doubt) => DOUBTS[doubt]),
  ];
  reportIncomplete(options, causes.join('; '));
}

function describeCost({ contacted, layer, messages, floodingMessages, upkeepMessages }: Provenance): string {
  const upkeep = upkeepMessages > 0 ? `, and ${upkeepMessages} to check on a recent change to the fleet` : '';
  return [
    `Asked     ${someOf(contacted, SITES_SHOWN) || 'nobody'} (${contacted.length} of the layer's ${layer.length})`,
    `Messages  ${messages}${upkeep}; flooding would take ${floodingMessages}`,
  ].join('\n');
}

async function send<T>(options: TargetOptions, what: Omit<Call, 'patienceMs'>): Promise<T> {
  const [target, { call, jsonOf }] = await Promise.all([
    oneSite(options),
    import('../sensors/gateway/call.ts'),
  ]);
  return blaming(target, async () => jsonOf<T>(await call(target, { ...what, patienceMs: PATIENCE_MS })));
}
