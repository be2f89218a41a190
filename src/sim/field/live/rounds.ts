// The rounds of a FogSite's field. What a sensor reads depends only on the spec and the time, so a gateway that
// restarts, or another node's, repeats the same readings, and a repeated reading counts once.
import { hash } from 'node:crypto';
import { boundsOf } from '../../../placement/by-name/geometry.ts';
import { bytesOf } from '../../../resources/kinds/fields.ts';
import type { PlannedField } from '../../../resources/kinds/sensor-field.ts';
import { type Random, seededRandom } from '../../../runtime/random.ts';
import { type FeedOptions, type Round, startFeed } from '../feed.ts';
import { LAYOUTS } from '../layout.ts';

/** Sensors in one radio's range, where the spec gives no side. Such a field is nearly always in one piece. */
const DENSITY = 15;

export function roundsOf(spec: PlannedField): (timeMs: number) => Round {
  const { site, seed, scheme, rangeM, copies, redundancy, memory } = spec;
  const randomAt = (moment: string | number): Random =>
    seededRandom(hash('sha256', `${site} ${seed} ${moment}`, 'buffer').readUIntBE(0, 6));
  let draw = randomAt('start');
  const random: Random = () => draw();
  const { field, collect } = startFeed({
    scheme,
    rangeM,
    copies,
    redundancy,
    random,
    layout: layoutOf(spec, random),
    loss: spec.lossPercent / 100,
    memoryBytes: memory === undefined ? undefined : bytesOf(memory),
  });
  return (timeMs) => {
    draw = randomAt(timeMs);
    for (const sensor of field.sensors) {
      const isUp = 100 * random() >= spec.downPercent;
      if (isUp !== sensor.up) field.setLive(sensor, isUp);
    }
    const round = collect(timeMs);
    return { ...round, readings: round.readings.map((one) => ({ ...one, sensor: `${site}-${one.sensor}` })) };
  };
}

function layoutOf(
  { positions, layout, sensors, sideM, rangeM }: PlannedField,
  random: Random,
): FeedOptions['layout'] {
  if (positions) return { area: boundsOf(positions), positions, names: positions.map(({ name }) => name) };
  return LAYOUTS[layout](random, sensors, sideM ?? rangeM * Math.sqrt((Math.PI * sensors) / DENSITY));
}
