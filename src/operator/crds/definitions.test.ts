import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import * as z from 'zod';
import { KINDS } from '../../resources/resource.ts';
import { definitionFiles, definitionOf } from './definitions.ts';
import { toOpenApi } from './openapi.ts';

const DIRECTORY = 'charts/fogtree/files/crds';
const schemaOf = (kind) => definitionOf(kind).spec.versions[0].schema.openAPIV3Schema;

function* fieldsOf(schema, path) {
  for (const [name, field] of Object.entries((schema.items ?? schema).properties ?? {})) {
    yield [`${path}.${name}`, field];
    yield* fieldsOf(field, `${path}.${name}`);
  }
}

test("the chart's CRDs are not stale (else run `npm run generate:crds`)", () => {
  const committed = readdirSync(DIRECTORY).map((name) => [
    name,
    readFileSync(`${DIRECTORY}/${name}`, 'utf8'),
  ]);
  expect(Object.fromEntries(committed)).toEqual(definitionFiles());
});

test.each(Object.keys(KINDS))(
  '%s: `kubectl explain` describes every field, and each column shows one',
  (kind) => {
    const fields = new Map(fieldsOf(schemaOf(kind), ''));
    const ours = [...fields].filter(([path]) => /^\.(spec|status)/.test(path));
    expect(ours.length).toBeGreaterThan(10);
    expect(ours.filter(([, field]) => !field.description).map(([path]) => path)).toEqual([]);
    for (const { jsonPath, type } of definitionOf(kind).spec.versions[0].additionalPrinterColumns) {
      if (type !== 'date') expect(fields.get(jsonPath.replace(/\[.*\]/, ''))?.type, jsonPath).toBe(type);
    }
  },
);

test("an object's default holds the defaults that its rules read", () => {
  expect(schemaOf('FogBucket').properties.spec.properties.placement.default).toEqual({
    policy: 'local',
    acknowledge: 'disk',
  });
});

test('a check that a CRD cannot say stops the generator', () => {
  expect(() => toOpenApi(z.object({ mode: z.union([z.string(), z.object({})]) }))).toThrow('anyOf');
});
