// What commands print: results on stdout, and warnings on stderr.
import { messageOf, systemCode, UserError } from '../runtime/errors.ts';

export function print({ json }: { json?: boolean }, result: unknown, text: string): void {
  console.log(json ? JSON.stringify(result, null, 2) : text);
}

export function warn(message: string): void {
  console.error(`warning: ${message}`);
}

/** A warning, or with `--complete` an error. */
export function reportIncomplete({ complete }: { complete?: boolean }, causes: string): void {
  const lack = `the answer may be incomplete: ${causes}`;
  if (complete) throw new UserError(lack);
  warn(lack);
}

/** For a result that streams. A reader that has seen enough, such as `head`, is no failure; a full disk is. */
export function exitWhenOutputFails(): void {
  process.stdout.on('error', (error) => {
    if (systemCode(error) === 'EPIPE') process.exit(0);
    console.error(`error: cannot write the result: ${messageOf(error)}`);
    process.exit(1);
  });
}

/** A key is a user's text, and may hold line breaks or a terminal's control codes. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, encodeURIComponent);
}

/** Quotes `text` for a POSIX shell, if it needs that. */
export function shellWord(text: string): string {
  return /^[\w./:=+-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
