// Turns a zod schema into the structural subset of OpenAPI that a CRD takes.
import * as z from 'zod';

export interface OpenApi {
  properties?: Record<string, OpenApi>;
  items?: OpenApi;
  additionalProperties?: OpenApi | boolean;
  'x-kubernetes-validations'?: { rule: string; message: string }[];
  [keyword: string]: unknown;
}

/** In the order in which they are written. */
const KEPT = [
  'description',
  'type',
  'format',
  'enum',
  'default',
  'pattern',
  'minimum',
  'maximum',
  'minLength',
  'maxLength',
  'minItems',
  'maxItems',
  'required',
  'x-kubernetes-int-or-string',
  'x-kubernetes-list-type',
  'x-kubernetes-list-map-keys',
  'x-kubernetes-validations',
];
const NESTED = ['properties', 'items', 'additionalProperties'];
/** A CRD's keys are strings anyway. */
const IMPLIED = ['$schema', 'propertyNames'];

export function toOpenApi(schema: z.ZodType): OpenApi {
  return structural(z.toJSONSchema(schema, { io: 'input' }) as OpenApi);
}

function structural(given: OpenApi): OpenApi {
  const node = given['x-kubernetes-int-or-string'] ? merged(given) : given;
  const unknown = Object.keys(node).find((key) => ![...KEPT, ...NESTED, ...IMPLIED].includes(key));
  // Dropping it would let the API server accept what `fogtree up` refuses.
  if (unknown) throw new Error(`a CRD cannot say "${unknown}"`);
  const isBoundOfEveryInteger = (key: string): boolean =>
    typeof node[key] === 'number' && Math.abs(node[key]) === Number.MAX_SAFE_INTEGER;
  const kept = KEPT.filter((key) => key in node && !isBoundOfEveryInteger(key));
  const { properties, items, additionalProperties } = node;
  return {
    ...Object.fromEntries(kept.map((key) => [key, key === 'default' ? defaultOf(node) : node[key]])),
    ...(properties && {
      properties: Object.fromEntries(Object.entries(properties).map(([key, of]) => [key, structural(of)])),
    }),
    ...(items && { items: structural(items) }),
    // `false` is not allowed: the API server refuses or prunes unknown fields by itself.
    ...(typeof additionalProperties === 'object' && {
      additionalProperties: structural(additionalProperties),
    }),
  };
}

/** The API server runs an object's rules on its default as it stands, so that must hold the fields' defaults. */
function defaultOf({ default: given, properties }: OpenApi): unknown {
  if (!properties || given === undefined) return given;
  const ofFields = Object.entries(properties).map(([key, field]) => [key, defaultOf(field)]);
  return { ...Object.fromEntries(ofFields.filter(([, value]) => value !== undefined)), ...given };
}

/** A field that is an integer or a string has no `type`, and each limit applies to the type that it fits. */
function merged({ anyOf, ...node }: OpenApi): OpenApi {
  const { type: _, ...limits }: OpenApi = Object.assign({}, ...(anyOf as OpenApi[]));
  return { ...limits, ...node };
}
