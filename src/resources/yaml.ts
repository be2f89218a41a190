// Parses YAML or JSON manifests, as kubectl takes them: several documents, or a List.
import { LineCounter, parseAllDocuments } from 'yaml';
import * as z from 'zod';
import { messageOf, UserError } from '../runtime/errors.ts';
import { quoted } from '../topology/wording.ts';
import { describeProblem, isProblem, KINDS, type Kind, parseResource, type Resource } from './resource.ts';

const TOP_FIELDS = ['apiVersion', 'kind', 'metadata', 'spec', 'status'];

const list = z.object({ kind: z.string().endsWith('List'), items: z.array(z.unknown()) });
const kinded = z.looseObject({ kind: z.string() });
const named = z.object({ metadata: z.object({ name: z.string() }) });

/** Throws a UserError that gives the line of the first bad resource. */
export function parseResources(text: string): Resource[] {
  const lineCounter = new LineCounter();
  const documents = parseAllDocuments(text, {
    lineCounter,
    merge: true,
    prettyErrors: false,
    logLevel: 'error',
  });
  const resources = documents.flatMap(({ errors: [error], contents }, index) => {
    const { line } = lineCounter.linePos(error?.pos[0] ?? contents?.range[0] ?? 0);
    try {
      if (error) throw error;
      const value: unknown = documents[index]?.toJS();
      return value === null ? [] : (list.safeParse(value).data?.items ?? [value]).map(toResource);
    } catch (cause) {
      // Text pasted from a web page often has one, and it looks like any other space.
      const hint = text.split('\n', line).at(-1)?.includes('\u00a0') ? '; the line has a no-break space' : '';
      throw new UserError(`line ${line}: ${messageOf(cause).split('\n')[0]}${hint}`, { cause });
    }
  });
  if (resources.length === 0) throw new UserError('the file holds no resources');
  return resources;
}

/** Checks one resource that came from outside. */
export function toResource(value: unknown): Resource {
  const fields = kinded.safeParse(value).data;
  if (!fields) throw new UserError('expected a resource, with apiVersion, kind and metadata');
  const { kind } = fields;
  if (!isKind(kind))
    throw new UserError(`unknown kind ${quoted(kind)}; expected ${Object.keys(KINDS).join(', ')}`);
  const metadata = named.safeParse(value).data?.metadata;
  if (!metadata) throw new UserError(`a ${kind} needs a metadata.name, as text`);
  const stray = Object.keys(fields).find((field) => !TOP_FIELDS.includes(field));
  if (stray)
    throw new UserError(
      `${kind} ${quoted(metadata.name)}: unknown field ${quoted(stray)}; does it belong under spec?`,
    );
  const outcome = parseResource({ ...fields, kind, metadata });
  if (isProblem(outcome)) throw new UserError(describeProblem(outcome));
  return outcome;
}

function isKind(name: string): name is Kind {
  return Object.hasOwn(KINDS, name);
}
