// Finds the package's own files, whether this code runs from `dist` or, in a test, from `src`.
import { fileURLToPath } from 'node:url';

export function packageFile(path: string): string {
  return fileURLToPath(new URL(`../../${path}`, import.meta.url));
}
