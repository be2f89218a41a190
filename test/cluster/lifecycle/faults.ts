// The loss of a pod, of the leader, and of the control plane.
import { expect, onTestFinished, test } from 'vitest';
import { isRunning, startDaemon, stopDaemon, untilServing } from '../../rig/daemons.ts';
import { until } from '../../rig/until.ts';
import { operatorWrites } from '../rig/audit.ts';
import { type Fog, resource } from '../rig/fog.ts';
import { ctr } from '../rig/node.ts';
import {
  expectObject,
  expectRoundTrip,
  untilCondition,
  untilReplaced,
  untilSettled,
  write,
} from './checks.ts';

const OUTAGE = ['kube-apiserver', 'coredns'];

export function faultSteps(fog: Fog): void {
  const { sandbox, kubectl, get, apply } = fog;
  const leader = async (): Promise<string> => (await get('lease', 'fogtree-operator')).spec.holderIdentity;

  /** Proves that an operator is at work: only one can make a new key open a bucket. */
  async function expectNewKeyToWork(name: string) {
    await apply(resource('FogKey', name, { buckets: [{ name: 'demo' }] }));
    await untilCondition(fog, 'fogkey', name, 'Ready', 'True');
    await expectObject(await fog.s3('bordeaux', name), 'first', 'hello from Strasbourg');
  }

  test('a deleted pod comes back with its objects', async () => {
    const marseille = await fog.s3('marseille');
    const onlyThere = await write(marseille);
    const pod = await get('pod', 'fogtree-site-marseille-0');
    await kubectl('delete', 'pod', pod.metadata.name, '--wait=false');
    await untilReplaced(fog, pod);
    await untilSettled(fog);

    await expectObject(await fog.s3('paris'), onlyThere, onlyThere);
    await expectRoundTrip(await fog.s3('paris'), marseille);
  });

  test('when the leader is killed, another takes over and leaves the sites as they are', async () => {
    const pods = await fog.incarnations();
    const start = new Date();
    const dead = await leader();
    const { status } = await get('pod', dead.split('_')[0]);
    // Deleting the pod would let it hand the lease over.
    await ctr(
      sandbox,
      'tasks',
      'kill',
      '--signal=SIGKILL',
      status.containerStatuses[0].containerID.split('//')[1],
    );

    await expectRoundTrip(await fog.s3('lyon'), await fog.s3('nice'));
    await until('a new leader', async () => ![dead, '', undefined].includes(await leader()));
    await expectNewKeyToWork('after-the-leader');
    // A new leader looks at every object, as a resync does.
    const written = operatorWrites(fog, start).filter(({ resource }) => resource !== 'events');
    expect(written.filter(({ name }) => /^fogtree-(site|peer)-/.test(name))).toEqual([]);
    expect(written.map(({ name }) => name)).toContain('fogtree-key-after-the-leader');
    expect(await fog.incarnations()).toEqual(pods);
  });

  test('sites serve with no API server and no cluster DNS, and the operator resumes after', async () => {
    await untilSettled(fog);
    const pods = await fog.incarnations();
    const [rennes, toulouse] = [await fog.s3('rennes'), await fog.s3('toulouse')];
    const resume = async () => {
      for (const name of OUTAGE) if (!isRunning(sandbox, name)) startDaemon(sandbox, name);
      await untilServing(sandbox, 'kube-apiserver', () => kubectl('get', '--raw=/readyz'));
    };
    onTestFinished(resume);

    for (const name of OUTAGE) await stopDaemon(sandbox, name, 'SIGKILL');
    await expect(kubectl('get', '--raw=/readyz', '--request-timeout=2s')).rejects.toThrow();
    await expectRoundTrip(rennes, toulouse);
    await expectRoundTrip(toulouse, rennes);

    await resume();
    await expectNewKeyToWork('after-the-outage');
    await untilSettled(fog);
    expect(await fog.incarnations()).toEqual(pods);
  });
}
