import { expect, test } from 'vitest';
import { makeResource } from '../resources/resource.ts';
import { Client, isWhole } from './client.ts';
import { SimulatedFog } from './fog.ts';

test('a read is whole only if it found the object, had the right bytes and did not break off', () => {
  const read = { etag: '1x100', intact: true };
  const changes = [{}, { etag: undefined }, { intact: false }, { error: 'unavailable' }];
  expect(changes.map((change) => isWhole({ ...read, ...change }))).toEqual([true, false, false, false]);
});

test('a workload in which nothing should fail stops at a failure, with its cause', async () => {
  const resources = [makeResource('FogSite', 'ajax', {}), makeResource('FogBucket', 'data', {})];
  const fog = new SimulatedFog({ seed: 1, resources });
  const [client, { scheduler }] = [new Client(fog), fog];
  const target = { site: 'ajax', bucket: 'data', key: 'a' };
  await scheduler.run(fog.settle());
  await expect(scheduler.run(client.mustGet(target))).rejects.toThrow('ajax could not read a: it is missing');
  await scheduler.run(client.mustPut(target, 10).then(() => client.mustGet(target)));
  fog.at('ajax').crash();
  await expect(client.mustPut(target, 10)).rejects.toThrow('ajax could not write a: ajax is down');
});
