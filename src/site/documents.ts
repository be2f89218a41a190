// Reads the small files that a site is given, with one-line errors that name the file and the field.
import { readFile, stat } from 'node:fs/promises';
import type { z } from 'zod';
import { messageOf, systemCode, UserError } from '../runtime/errors.ts';
import { decodeText } from '../topology/text.ts';

export const MAX_DOCUMENT_BYTES = 32 * 1024 * 1024;

const CAUSES: Record<string, string> = {
  ENOENT: 'no such file',
  EACCES: 'permission denied',
  EISDIR: 'it is a directory',
};

/** `what` completes "cannot read …". */
export async function readTextFile(file: string, what: string): Promise<string> {
  try {
    if ((await stat(file)).size > MAX_DOCUMENT_BYTES) throw new Error('it is larger than 32 MiB');
    return decodeText(await readFile(file), () => {
      // A guessed code page would change a path or a password.
      throw new Error('it is not in UTF-8 or UTF-16; save it as UTF-8');
    });
  } catch (cause) {
    const reason = CAUSES[String(systemCode(cause))] ?? messageOf(cause);
    throw new UserError(`cannot read ${what} ${file}: ${reason}`, { cause });
  }
}

/** Parses JSON or YAML. */
export async function parseDocument<T>(text: string, file: string, schema: z.ZodType<T>): Promise<T> {
  const result = schema.safeParse(await parseText(text, file), { error: sayMissing });
  if (!result.success) throw new UserError(`${file}: ${describeIssues(result.error)}`);
  return result.data;
}

/** The value, or a UserError that names the fields at fault. */
export function parsed<T>(schema: z.ZodType<T>, value: unknown): T {
  const result = schema.safeParse(value);
  if (!result.success) throw new UserError(describeIssues(result.error));
  return result.data;
}

export function describeIssues({ issues }: z.ZodError): string {
  return issues
    .slice(0, 5)
    .map(({ path, message }) => (path.length > 0 ? `${path.join('.')}: ${message}` : message))
    .join('; ');
}

function sayMissing(issue: z.core.$ZodRawIssue): string | undefined {
  return issue.code === 'invalid_type' && issue.input === undefined ? 'is missing' : undefined;
}

async function parseText(text: string, file: string): Promise<unknown> {
  try {
    return JSON.parse(text);
  } catch {
    // Programs write JSON, so most sites never load the YAML parser.
    const yaml = await import('yaml');
    try {
      return yaml.parse(text, { logLevel: 'error' }) ?? {};
    } catch (error) {
      // The lines after the first quote the file, which may hold a secret.
      throw new UserError(`${file}: ${messageOf(error).split(/:?\n/)[0]}`);
    }
  }
}
