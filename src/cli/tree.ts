// `fogtree tree TOPOLOGY`: prints the location tree of a network as text, JSON or an SVG map.
import { basename } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { UserError } from '../runtime/errors.ts';
import { buildTree, TREE_ALGORITHMS, type TreeAlgorithm } from '../topology/build-tree.ts';
import { formatMs, outlineTree } from '../topology/drawing/outline.ts';
import type { Network } from '../topology/network.ts';
import { modelReads } from '../topology/read-model.ts';
import { Routes } from '../topology/routes.ts';
import { depthOf, type Tree } from '../topology/tree.ts';
import { treeWeightMs } from '../topology/weight.ts';
import { counted } from '../topology/wording.ts';
import { warn } from './output.ts';
import { checkWritable, writeOutput } from './output-file.ts';

interface Options {
  algorithm?: TreeAlgorithm;
  relaxation?: number;
  root?: string;
  keepLargest?: boolean;
  json?: boolean;
  svg?: string;
}

export function registerTree(program: Command): void {
  program
    .command('tree')
    .description('print the location tree of a network')
    .argument(
      '<topology>',
      'YAML resources, GraphML, GML, or a CSV matrix of round trips; - is standard input',
    )
    .addOption(
      new Option('--algorithm <name>', "default: the FogNetwork's, or else tuned").choices(TREE_ALGORITHMS),
    )
    .option(
      '--relaxation <c>',
      "the relaxed algorithm's factor; default: the FogNetwork's, or else 1.2",
      factor,
    )
    .option('--root <site>', "default: the FogNetwork's, or else the algorithm chooses")
    .option('--keep-largest', 'of a disconnected network, keep the largest part')
    .option('--json', 'print the tree as JSON')
    .option('--svg <file>', 'also draw the tree on a map')
    .addHelpText('after', '\nExample:\n  fogtree tree emulation/topologies/renater-8.yaml --svg tree.svg')
    .action(printTree);
}

async function printTree(file: string, { keepLargest, json, svg, ...chosen }: Options): Promise<void> {
  if (svg) await checkWritable(svg);
  const { loadTreeInput } = await import('../resources/tree-input.ts');
  const { network, options: declared, warnings } = await loadTreeInput(file, { keepLargest });
  for (const warning of warnings) warn(warning);
  const options = { ...declared, ...chosen };
  if (chosen.relaxation !== undefined && ['shortest', 'iterative'].includes(options.algorithm)) {
    throw new UserError(`the ${options.algorithm} algorithm has no relaxation; pass --algorithm relaxed`);
  }
  const tree = buildTree(network, options);
  const routes = new Routes(network);
  const weight = treeWeightMs(tree, routes);
  const shape = `${options.algorithm} tree of ${counted(network.sites.length, 'site')}, depth ${depthOf(tree)}`;
  if (json) {
    const links = network.links.map(({ from, to, rttMs }) => ({ from, to, rttMs }));
    console.log(JSON.stringify({ ...tree, weight, links }, null, 2));
  } else {
    console.log(`${outlineTree(tree, routes)}\n\n${shape}`);
    console.log(`weight (equation 2): ${weight.toFixed(2)} ms one way`);
    if (network.links.length > 0) console.log(`modelled read: ${describeReads(network, tree)}`);
  }
  if (svg) {
    const { drawTree } = await import('../topology/drawing/map.ts');
    const title = file === '-' ? 'Location tree' : basename(file).replace(/\.\w+$/, '');
    await writeOutput(svg, drawTree(network, tree, { title, subtitle: `${shape}; times are round trips` }));
  }
}

function describeReads(network: Network, tree: Tree): string {
  const { forwardedMs, limitMs } = modelReads(network, tree);
  const ratio = limitMs > 0 ? forwardedMs / limitMs : 1;
  return `${formatMs(forwardedMs)}, ${ratio.toFixed(2)}× the round trip to the nearest copy`;
}

function factor(text: string): number {
  if (Number(text) >= 1 && Number(text) <= 100) return Number(text);
  throw new InvalidArgumentError('Expected a number from 1 to 100, such as 1.2.');
}
