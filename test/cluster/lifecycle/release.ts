// helm upgrade and helm uninstall.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { until } from '../../rig/until.ts';
import { scratchDirectory } from '../../support/scratch.ts';
import { type Fog, isReady, resource } from '../rig/fog.ts';
import { IMAGES } from '../rig/layout.ts';
import { CHART, installArguments, MANIFEST } from '../rig/release.ts';
import { expectObject, SITES, untilCondition, untilSettled, write } from './checks.ts';

/** The chart as it would be if buckets had no quota yet. */
function olderChart(): string {
  const chart = scratchDirectory();
  cpSync(CHART, chart, { recursive: true });
  const file = join(chart, 'files/crds/fogbuckets.yaml');
  const definition = parse(readFileSync(file, 'utf8'));
  delete definition.spec.versions[0].schema.openAPIV3Schema.properties.spec.properties.quota;
  writeFileSync(file, stringify(definition, { version: '1.1' }));
  return chart;
}

/** The most sites that were between a deleted pod and a Ready successor at once, given their pods' events. */
function mostDownAtOnce(events): number {
  const down = new Set();
  let most = 0;
  for (const { type, object: pod } of events) {
    if (type === 'DELETED' || pod.metadata.deletionTimestamp) down.add(pod.metadata.name);
    else if (isReady(pod)) down.delete(pod.metadata.name);
    most = Math.max(most, down.size);
  }
  return most;
}

export function releaseSteps(fog: Fog): void {
  const { kubectl, helm, list, apply } = fog;
  const limited = resource('FogBucket', 'limited', { quota: '1Ki' });
  const keys: string[] = [];

  async function expectEveryObject() {
    for (const [index, site] of SITES.entries())
      await expectObject(await fog.s3(site), keys[index], keys[index]);
  }

  test('an upgrade replaces one site at a time, and keeps their objects', async () => {
    await helm(...installArguments({ chart: olderChart() }));
    await until('the older CRD to refuse a quota', () =>
      expect(fog.tryApply(limited)).rejects.toThrow(/unknown field "spec.quota"/),
    );
    for (const site of SITES) keys.push(await write(await fog.s3(site)));
    await untilSettled(fog);

    const watch = await fog.watchPods('app.kubernetes.io/component=site');
    onTestFinished(watch.stop);
    await helm(...installArguments({ image: IMAGES.next }));
    const upgraded = new Set();
    // A deadline for each site, not one for all eight.
    while (upgraded.size < SITES.length) {
      const before = upgraded.size;
      await until(`more than ${before} sites to run the new image`, () => {
        for (const { object: pod } of watch.events())
          if (isReady(pod) && pod.spec.containers[0].image === IMAGES.next) upgraded.add(pod.metadata.name);
        return upgraded.size > before;
      });
    }
    expect(mostDownAtOnce(watch.events())).toBe(1);
    await untilSettled(fog);
    await expectEveryObject();
  });

  test('the field that the upgrade added to a CRD works', async () => {
    await apply(
      limited,
      resource('FogKey', 'limited', { buckets: [{ name: 'limited', access: 'read-write' }] }),
    );
    await untilCondition(fog, 'fogbucket', 'limited', 'Ready', 'True');
    await untilCondition(fog, 'fogkey', 'limited', 'Ready', 'True');
    const paris = await fog.s3('paris', 'limited');
    await until('the bucket to take a write', () => paris.put('limited', 'small', 'x'));
    await expect(paris.put('limited', 'large', 'x'.repeat(2000))).rejects.toThrow(/at most 1024 bytes/);
  });

  test('after helm uninstall the sites still serve', async () => {
    const pods = await fog.incarnations();
    await helm('uninstall', 'fogtree', '--wait', '--timeout=5m');
    await until('the operator to go', async () => {
      return (await list('pods', '--selector=app.kubernetes.io/component=operator')).length === 0;
    });
    await expectEveryObject();
    expect(await fog.incarnations()).toEqual(pods);
  });

  test('objects outlive the release and every resource, and a new install serves them', async () => {
    await kubectl('delete', `--filename=${MANIFEST}`, '--timeout=4m');
    await until('the pods to go', async () => (await fog.sitePods()).length === 0);

    await fog.install();
    await kubectl('apply', `--filename=${MANIFEST}`);
    await untilSettled(fog);
    await expectEveryObject();
    await expectObject(await fog.s3('nice'), keys[0], keys[0]);
  });
}
