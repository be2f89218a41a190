// Turns a file's bytes into text, however an editor or a spreadsheet saved it.
import { UserError } from '../runtime/errors.ts';

const LEGACY_ENCODING = 'windows-1252';

/**
 * Reads UTF-8, UTF-16 and the encoding that an XML file declares, and ends every line with `\n`.
 * Other bytes are taken for Windows-1252; that is a guess, so `warn` hears of it.
 */
export function decodeText(bytes: Uint8Array, warn: (message: string) => void = () => {}): string {
  const encoding = utf16Order(bytes) ?? 'utf-8';
  const text = decodeAs(encoding, bytes) ?? (encoding === 'utf-8' ? decodeLegacy(bytes, warn) : undefined);
  if (text === undefined || text.includes('\0')) {
    throw new UserError('the file is not text in UTF-8 or UTF-16; save it as UTF-8');
  }
  return text.replace(/^\uFEFF+/, '').replace(/\r\n?/g, '\n');
}

/** By the byte-order mark, or else by the zero half of an opening ASCII character. */
function utf16Order([first, second]: Uint8Array): string | undefined {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be';
  return undefined;
}

function decodeLegacy(bytes: Uint8Array, warn: (message: string) => void): string | undefined {
  const opening = decodeAs(LEGACY_ENCODING, bytes.subarray(0, 200)) ?? '';
  const declared = /^<\?xml[^>]*encoding=["']([\w-]+)["']/.exec(opening)?.[1];
  const text = declared && !/^utf/i.test(declared) ? decodeAs(declared, bytes) : undefined;
  if (text !== undefined) return text;
  warn('the file is not UTF-8, so it was read as Windows-1252; save it as UTF-8 if names look wrong');
  return decodeAs(LEGACY_ENCODING, bytes);
}

function decodeAs(encoding: string, bytes: Uint8Array): string | undefined {
  try {
    const decoder = new TextDecoder(encoding, { fatal: true });
    // Streaming avoids a shortcut in some Node releases that reads Windows-1252 as Latin-1.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    return undefined;
  }
}
