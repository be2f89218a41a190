// Coded gossip: the rounds and sends until a mule can decode, by strategy, exponent and route, and decoding online.
import { UserError } from '../../runtime/errors.ts';
import { type Random, randomBelow, shuffled } from '../../runtime/random.ts';
import { Field, type Radio } from '../field/field.ts';
import { Partners } from '../field/gossip/partners.ts';
import { Gpsr } from '../field/gpsr.ts';
import { uniformLayout } from '../field/layout.ts';
import { combined, defineExperiment, repeat } from './experiment.ts';
import { online, reportOnline } from './gossip/online.ts';
import { ranksOf, reportRanks } from './gossip/ranks.ts';
import { ROUTES, reportRounds, settingsOf, spread, type Trial } from './gossip/rounds.ts';
import { decimal, listOf, oneOf, parameter, whole } from './parameters.ts';
import { THESIS } from './thesis/setting.ts';

const MAX_DRAWS = 2_000;
const SYMBOL_BYTES = 4;

export const experiment = defineExperiment({
  paper: `section 4.2 of ${THESIS}`,
  example: 'fogtree experiment gossip --exponents 2,3,4 --routing gpsr',
  parameters: {
    sensors: parameter('sensors in a field', whole(2, 3_000), 700, 175),
    producers: parameter('of which these have a symbol', whole(1, 255), 100, 25),
    sideM: parameter('the side of the square field', decimal(1, 10_000), 50, 25),
    rangeM: parameter('the range of a radio', decimal(0.1, 10_000), 3),
    loss: parameter('the chance that a frame is missed', decimal(0, 0.9), 0),
    routing: parameter('how a codeword gets to a partner', oneOf(['shortest', 'gpsr']), 'shortest'),
    exponents: parameter('of distance, in the choice of a partner', listOf(decimal(0, 10)), [1, 2, 3, 4, 5]),
    rounds: parameter('the most rounds of gossip', whole(1, 1000), 100, 60),
    route: parameter('on which strategies and exponents are compared', oneOf(ROUTES), 'cluster'),
    mules: parameter('routes tried in each field', whole(1, 1000), 5, 3),
    trials: parameter('fields', whole(1, 1000), 10, 3),
  },

  run(values, { random, progress }) {
    const { sensors, producers, rounds, mules } = values;
    if (producers > sensors)
      throw new UserError(`there are more producers (${producers}) than sensors (${sensors})`);
    const settings = settingsOf(values.exponents, values.route);
    const bar = progress('fields', values.trials);
    const trials = repeat(values.trials, () => {
      const trial = trialIn(wholeField(random, sensors, values.sideM, values), producers, values.routing);
      const spreads = settings.map((setting) => spread(trial, setting, mules, rounds));
      const hauls = online(trial);
      const ranks = ranksOf(trial, values.route, mules);
      bar.advance();
      return { spreads, hauls, ranks };
    });
    return combined([
      reportRounds(
        settings,
        trials.map(({ spreads }) => spreads),
        rounds,
      ),
      reportRanks(trials.map(({ ranks }) => ranks)),
      reportOnline(trials.map(({ hauls }) => hauls)),
    ]);
  },
});

function trialIn(field: Field, producers: number, routing: 'shortest' | 'gpsr'): Trial {
  const { random, sensors } = field;
  const { choose, carry } = new Partners(field);
  const symbol = (): Uint8Array => Uint8Array.from(repeat(SYMBOL_BYTES, () => randomBelow(random, 256)));
  const chosen = shuffled(random, sensors).slice(0, producers);
  return {
    field,
    ways: { choose, carry: routing === 'gpsr' ? new Gpsr(field).carry : carry },
    symbols: new Map(chosen.map((sensor) => [sensor, symbol()])),
  };
}

/** As in the thesis, a field is drawn again until every sensor can reach every other. */
function wholeField(random: Random, sensors: number, sideM: number, radio: Radio): Field {
  for (let draw = 0; draw < MAX_DRAWS; draw++) {
    const field = new Field(uniformLayout(random, sensors, sideM), radio, random);
    if (
      field.sensors.every(({ neighbours }) => neighbours.length > 0) &&
      field.largestPart().length === sensors
    )
      return field;
  }
  throw new UserError(`none of ${MAX_DRAWS} such fields was connected: add sensors, or lengthen the range`);
}
