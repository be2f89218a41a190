import { expect, test } from 'vitest';
import { nextStep } from './rollout.ts';

const NOW_MS = 1_000_000;
const CONDITIONS = {
  ready: ['True', 'True'],
  fresh: ['True', 'True'],
  broken: ['False', 'False'],
  lost: ['False', 'True'],
};

/** Each site is described by its pod, as in `old ready`, or by `missing`. */
function step(sites) {
  const members = Object.entries(sites).map(([name, description]) => {
    const [revision, health, remark] = description.split(' ');
    const [ready, containers] = CONDITIONS[health] ?? [];
    const lastTransitionTime = new Date(health === 'fresh' ? NOW_MS - 500 : 0).toISOString();
    const conditions = [
      { type: 'Ready', status: ready, lastTransitionTime },
      { type: 'ContainersReady', status: containers },
    ];
    const pod = {
      metadata: { name, labels: { 'controller-revision-hash': revision } },
      status: { conditions },
    };
    const set = {
      metadata: { name, generation: 2 },
      status: { observedGeneration: 2, updateRevision: 'new' },
    };
    return {
      set,
      pods: revision === 'missing' ? [] : [pod],
      counts: remark !== 'joining',
      isolated: remark === 'isolated',
    };
  });
  const { replace, waitingFor } = nextStep(members, NOW_MS);
  return [replace.map(({ metadata }) => metadata.name).join(), waitingFor];
}

test.each([
  ['nothing is outdated', { a: 'new ready', b: 'new broken' }, ['', undefined]],
  ['one pod goes at a time', { a: 'new ready', b: 'old ready', c: 'old ready' }, ['b', undefined]],
  ['the next waits for the new pod to exist', { a: 'missing', b: 'old ready' }, ['', 'a']],
  ['and to settle', { a: 'new fresh', b: 'old ready' }, ['', 'a']],
  ['a version that does not start goes no further', { a: 'new broken', b: 'old ready' }, ['', 'a']],
  ['nor does one that cannot talk to its peers', { a: 'new ready isolated', b: 'old ready' }, ['', 'a']],
  ['its correction replaces the broken pod first', { a: 'old ready', b: 'old broken' }, ['b', 'b']],
  ['or the isolated one', { a: 'old ready', b: 'old ready isolated' }, ['b', undefined]],
  [
    'a cut-off site is left serving, and holds nobody back',
    { a: 'old lost', b: 'old ready' },
    ['b', undefined],
  ],
  ['nor does a site that was never up', { a: 'new broken joining', b: 'old ready' }, ['b', undefined]],
])('%s', (_, sites, expected) => expect(step(sites)).toEqual(expected));
