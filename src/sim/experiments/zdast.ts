// Z-DaSt: the cost of routing and dispersal in a full ZigBee tree, and of each operation against GHT's.
import { disperse } from '../../placement/by-name/zdast.ts';
import { UserError } from '../../runtime/errors.ts';
import type { Random } from '../../runtime/random.ts';
import { mean } from '../../runtime/report/statistics.ts';
import { connectedField, Field } from '../field/field.ts';
import { uniformLayout } from '../field/layout.ts';
import { ghtSiting } from '../field/sitings/ght.ts';
import { zdastSiting } from '../field/sitings/zdast.ts';
import { blockSize, type TreeShape, ZigBee, type ZigBeeDevice } from '../field/zigbee.ts';
import {
  type Comparison,
  claim,
  defineExperiment,
  estimateEach,
  exactly,
  near,
  type Plot,
  repeat,
} from './experiment.ts';
import { decimal, listOf, parameter, whole } from './parameters.ts';
import { measureCosts, RANGE_M, THESIS, WORKLOAD } from './thesis/setting.ts';

const THESIS_SHAPE = { routers: 3, endDevices: 0, depth: 7 };

/** In a full tree every device is in range of every other, so memory grows with the square of this. */
const MAX_DEVICES = 4_000;
const MOST_COPIES_SHOWN = 10;

export const experiment = defineExperiment({
  paper: `section 3.2 of ${THESIS}`,
  example: 'fogtree experiment zdast --routers 4 --depth 5 --copies 3',
  parameters: {
    routers: parameter("a router's children that are routers (Rm)", whole(1, 16), THESIS_SHAPE.routers),
    endDevices: parameter(
      "a router's children that are end devices (Dm)",
      whole(0, 32),
      THESIS_SHAPE.endDevices,
    ),
    depth: parameter('levels of the tree (Lm)', whole(2, 16), THESIS_SHAPE.depth),
    copies: parameter("Z-DaSt's q", whole(1, 100), 7),
    densities: parameter(
      "mean sensors in range, in GHT's fields",
      listOf(decimal(1, 100)),
      [8, 10, 12, 14, 16, 18, 20],
      [8, 20],
    ),
    ...WORKLOAD,
    trials: parameter('networks of each kind', whole(1, 1000), 10, 3),
  },

  run(values, { random, progress }) {
    const { densities, trials, copies } = values;
    const devices = blockSize(values);
    if (devices > MAX_DEVICES)
      throw new UserError(`that tree has ${devices} devices, and the most is ${MAX_DEVICES}`);
    const bar = progress('networks', trials * (1 + densities.length));
    const measure = (trial: () => ReturnType<typeof measureCosts>) => {
      const costs = estimateEach(repeat(trials, trial));
      bar.advance(trials);
      return {
        'store sends': costs['store sends'],
        'retrieve sends': costs['retrieve sends'],
        'found %': costs['found %'],
      };
    };
    const zdast = measure(() => {
      const { field, network } = fullTree(values, random);
      return measureCosts(field, zdastSiting(network, copies), values);
    });
    const ght = densities.map((density) => {
      const sideM = RANGE_M * Math.sqrt((devices * Math.PI) / density);
      const costs = measure(() => {
        const field = connectedField(uniformLayout(random, devices, sideM), { rangeM: RANGE_M }, random);
        return measureCosts(field, ghtSiting(field), values);
      });
      return { density, ...costs };
    });
    const tree = fullTree(values, random);
    const next = meanDispersal(tree, 2);
    const dispersal = repeat(Math.min(MOST_COPIES_SHOWN, devices), (others) => ({
      copies: others + 1,
      sends: meanDispersal(tree, others + 1),
      'one by one': others * next,
    }));
    const cheaper = ght.filter((each) => each['retrieve sends'].mean < zdast['retrieve sends'].mean);
    const from = cheaper.length > 0 ? Math.min(...cheaper.map(({ density }) => density)) : 'none tried';
    const plot = (name: string, cost: keyof typeof zdast): Plot => ({
      name,
      lines: {
        title: `The cost of a ${name}`,
        subtitle: `${devices} devices. Z-DaSt keeps ${copies} copies, and GHT one at each sensor of a perimeter`,
        x: { label: 'Density' },
        y: { label: 'Sends' },
        series: [
          { name: 'ght', points: ght.map((each) => [each.density, each[cost].mean]) },
          { name: 'zdast', points: densities.map((density) => [density, zdast[cost].mean]) },
        ],
      },
    });
    return {
      comparisons: [
        ...exactRoutes(fullTree(THESIS_SHAPE, random)),
        ...figure322(random),
        near('Z-DaSt: sends for a retrieve', 20.0348, zdast['retrieve sends']),
        claim(
          'Z-DaSt stores in fewer sends at every density',
          ght.every((each) => each['store sends'].mean > zdast['store sends'].mean),
        ),
        claim(
          'Above 2 copies, counts beat visiting one by one',
          dispersal.slice(2).every((each) => each.sends < each['one by one']),
        ),
        {
          figure: 'The least density at which GHT retrieves in fewer',
          paper: 16,
          ours: from,
          agrees: from === 16,
        },
      ],
      tables: [
        {
          name: 'cost',
          title: 'Frames for one operation',
          rows: [
            { scheme: 'zdast', density: 'any', ...zdast },
            ...ght.map((each) => ({ scheme: 'ght', ...each })),
          ],
        },
        { name: 'dispersal', title: 'Mean sends from the home, over every home', rows: dispersal },
      ],
      plots: [plot('store', 'store sends'), plot('retrieve', 'retrieve sends')],
    };
  },
});

interface FullTree {
  field: Field;
  network: ZigBee;
  /** By address. */
  devices: ZigBeeDevice[];
}

/** Sensors that all hear each other take up every address. */
function fullTree(shape: TreeShape, random: Random): FullTree {
  const field = new Field(uniformLayout(random, blockSize(shape), RANGE_M / 2), { rangeM: RANGE_M }, random);
  const network = new ZigBee(field, shape);
  return { field, network, devices: [...network.devices.values()].sort((a, b) => a.address - b.address) };
}

function meanDispersal({ field, network, devices }: FullTree, copies: number): number {
  return mean(devices.map((home) => field.cost(() => disperse(home, copies, network.send)).sends));
}

/** Routes a packet between every two devices. */
function exactRoutes(tree: FullTree): Comparison[] {
  const { field, network, devices } = tree;
  const hopsAmong = (some: ZigBeeDevice[]): number =>
    field.cost(() => {
      for (const from of some) for (const { address } of some) network.route(from, address);
    }).sends;
  const byDepth = repeat(THESIS_SHAPE.depth, (above) => {
    const level = devices.filter(({ depth }) => depth === above + 1);
    return fraction(hopsAmong(level), level.length ** 2);
  });
  return [
    exactly('Devices, with Lm = 7, Rm = 3, Dm = 0', 1093, devices.length),
    exactly('Mean route, hops', '10.0174', (hopsAmong(devices) / devices.length ** 2).toFixed(4)),
    exactly('Mean route within depths 1 to 4', '0, 4/3, 28/9, 136/27', byDepth.slice(0, 4).join(', ')),
    exactly('Mean route within depths 5 to 7', '568/81, 2188/243, 8020/729', byDepth.slice(4).join(', ')),
    exactly('Mean hops to the next address (equation 3.9)', '1.99817', meanDispersal(tree, 2).toFixed(5)),
  ];
}

function figure322(random: Random): Comparison[] {
  const { field, network, devices } = fullTree({ routers: 2, endDevices: 2, depth: 4 }, random);
  const present = [0, 1, 2, 3, 4, 7, 8, 9, 14];
  for (const { sensor, address } of devices) field.setLive(sensor, present.includes(address));
  network.maintain();
  const home = network.route(devices[14] as ZigBeeDevice, 2) as ZigBeeDevice;
  let holders: ZigBeeDevice[] = [];
  const { sends } = field.cost(() => {
    holders = disperse(home, 5, network.send);
  });
  return [
    exactly('Figure 3.22: holders', '2, 3, 4, 7, 8', holders.map(({ address }) => address).join(', ')),
    exactly('Figure 3.22: sends', 5, sends),
  ];
}

function fraction(above: number, below: number): string {
  const gcd = (a: number, b: number): number => (b === 0 ? a : gcd(b, a % b));
  const common = gcd(above, below);
  return below === common ? String(above / common) : `${above / common}/${below / common}`;
}
