// The location server's DNS answers on one core, beside BIND's for the same records, as dnsperf counts them.
import { createWriteStream } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { freePort } from '../emulator/ports.ts';
import type { Child } from '../emulator/process/children.ts';
import { hintToStrings } from '../location/dns/wire.ts';
import { ZONE } from '../location/hints.ts';
import { dnsName } from '../location/names.ts';
import { parseAddress } from '../peer/address.ts';
import { wholeNumber } from '../runtime/arguments.ts';
import { UserError } from '../runtime/errors.ts';
import { seededRandom, shuffled } from '../runtime/random.ts';
import { formatTable } from '../runtime/report/table.ts';
import { siteClient } from '../site/client.ts';
import { objectId } from '../store/versions.ts';
import { atLeast, type Benchmark, type Report } from './benchmark.ts';
import { times, whole } from './figures.ts';
import { fill, fillerKey, type LoneSite, startLoneSite } from './stage/lone-site.ts';
import { inRounds, roundsOption } from './stage/rounds.ts';
import { CORES, requirePrograms, requireTwoCores, type Stage, withStage } from './stage/stage.ts';

const BUCKET = 'names';
const HOST = '127.0.0.1';

interface Options {
  few: number;
  many: number;
  seconds: number;
  rounds: number;
}

type Rates = Record<'fogtreeFew' | 'bindFew' | 'fogtreeMany' | 'bindMany', number>;

export const benchmark: Benchmark<Options> = {
  example: 'fogtree bench dns --many 300000',
  configure(command) {
    command
      .option('--few <records>', 'the smaller number of records', wholeNumber(1, 10_000_000), 30_000)
      .option('--many <records>', 'the larger', wholeNumber(1, 10_000_000), 1_000_000)
      .option('--seconds <count>', 'the length of each round', wholeNumber(1, 60), 3)
      .addOption(roundsOption(3));
  },

  async run(options, { signal }) {
    requireTwoCores();
    await requirePrograms({ named: 'bind9', dnsperf: 'dnsperf', taskset: 'util-linux' });
    const rates = await withStage(signal, async (stage) => {
      const few = await serve(stage, 'few', options.few, options);
      const many = await serve(stage, 'many', options.many, options);
      console.error('asking');
      return inRounds(options.rounds, {
        fogtreeFew: few.fogtree,
        bindFew: few.bind,
        fogtreeMany: many.fogtree,
        bindMany: many.bind,
      });
    });
    return report(rates, options);
  },
};

/** Starts a site and a BIND with the same records, and gives what measures each. */
async function serve(
  stage: Stage,
  name: string,
  records: number,
  { seconds }: Options,
): Promise<Record<'fogtree' | 'bind', () => Promise<number>>> {
  const site = await startLoneSite(stage, name);
  await fill(stage, site, BUCKET, records);
  const { names, text } = await recordsAt(site, records);
  const queries = join(stage.dir, `${name}.queries`);
  await writeLines(queries, shuffled(seededRandom(1), names), (name) => `${name} TXT`);
  const bind = await startBind(stage, `${name}-bind`, names, text);
  for (const { child } of [site, bind]) await stage.pin(child, CORES.server);
  return {
    fogtree: () => answerRate(stage, parseAddress(site.addresses.dns)?.port ?? 0, queries, seconds),
    bind: () => answerRate(stage, bind.port, queries, seconds),
  };
}

/** The objects' names, and a TXT record like the site's own. */
async function recordsAt(
  { addresses, token }: LoneSite,
  count: number,
): Promise<{ names: string[]; text: string }> {
  const api = siteClient({ url: addresses.api, token });
  const { bucketId, version, copies } = await api.locate(BUCKET, fillerKey(0));
  return {
    names: Array.from({ length: count }, (_, index) =>
      dnsName(objectId(bucketId, fillerKey(index)), undefined),
    ),
    text: hintToStrings({ holders: copies, version })
      .map((string) => `"${string}"`)
      .join(' '),
  };
}

function writeLines(
  file: string,
  names: string[],
  lineOf: (name: string) => string,
  head = '',
): Promise<void> {
  function* lines(): Generator<string> {
    yield head;
    for (const name of names) yield `${lineOf(name)}\n`;
  }
  return pipeline(lines, createWriteStream(file));
}

/** Authoritative only, with one thread. It sends nothing but answers. */
async function startBind(
  stage: Stage,
  name: string,
  names: string[],
  text: string,
): Promise<{ child: Child; port: number }> {
  const [zone, config] = [join(stage.dir, `${name}.zone`), join(stage.dir, `${name}.conf`)];
  const port = await freePort();
  const head = `$TTL 0\n@ SOA ns nobody 1 3600 600 86400 0\n@ NS ns\nns A ${HOST}\n`;
  await writeLines(zone, names, (name) => `${name}. TXT ${text}`, head);
  await writeFile(
    config,
    `options {
      directory "${stage.dir}"; pid-file none; session-keyfile none;
      listen-on port ${port} { ${HOST}; }; listen-on-v6 { none; };
      recursion no; dnssec-validation no; notify no; minimal-responses yes;
    };
    controls {};
    zone "${ZONE}" { type primary; file "${zone}"; };`,
  );
  const isRunning = (child: Child): boolean => / running$/m.test(child.output());
  return { port, child: await stage.start(name, ['named', '-g', '-n', '1', '-c', config], isRunning) };
}

async function answerRate(stage: Stage, port: number, queries: string, seconds: number): Promise<number> {
  const args = ['-s', HOST, '-p', String(port), '-d', queries, '-l', String(seconds), '-t', '1'];
  const printed = await stage.run('dnsperf', args, CORES.load);
  const codes = /Response codes:\s+(.*)/.exec(printed)?.[1] ?? 'none';
  if (!/^NOERROR \d+ \(100\.00%\)$/.test(codes.trim())) throw new UserError(`the answers were ${codes}`);
  return Number(/Queries per second:\s+(\S+)/.exec(printed)?.[1]);
}

function report(rates: Rates, { few, many }: Options): Report {
  const rows = [
    { records: few, fogtree: rates.fogtreeFew, bind: rates.bindFew },
    { records: many, fogtree: rates.fogtreeMany, bind: rates.bindMany },
  ];
  return {
    data: { rows },
    text: formatTable(
      ['RECORDS', 'FOGTREE, A SECOND', 'BIND', 'RATIO'],
      rows.map(({ records, fogtree, bind }) => [
        ...[records, fogtree, bind].map(whole),
        times(fogtree / bind),
      ]),
    ),
    targets: [
      ...rows.map(({ records, fogtree, bind }) =>
        atLeast(0.4, `with ${whole(records)} records, answers reach % BIND`, fogtree / bind),
      ),
      atLeast(0.8, 'with many records, the rate is % that with few', rates.fogtreeMany / rates.fogtreeFew),
    ],
  };
}
