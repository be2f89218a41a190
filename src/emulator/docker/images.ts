// Builds and pulls images. The engine answers either request at once, and tells of a failure only in its stream.
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import { stripVTControlCharacters } from 'node:util';
import type Docker from 'dockerode';
import { UserError } from '../../runtime/errors.ts';
import { packageFile } from '../../runtime/package.ts';
import { archiveOf, type Entry } from './archive.ts';
import { hasStatus, refusal } from './engine.ts';

const LAST_LINES = 3;
const STEP_CHARS = 90;

export interface ImageWork {
  docker: Docker;
  note(message: string): void;
  signal: AbortSignal;
}

export async function pullIfAbsent(work: ImageWork, image: string): Promise<string> {
  const { docker, note, signal } = work;
  await produce(work, image, () => {
    note(`pulling ${image}`);
    return docker.pull(image, { abortSignal: signal });
  }).catch(refusal(`pull ${image}`));
  return image;
}

/** The tag is a hash of the sources, so an edit makes a new image, and nothing else does. */
export async function buildIfAbsent(work: ImageWork, buildArgs: Record<string, string>): Promise<string> {
  const { docker, note, signal } = work;
  const context = await readContext();
  const digest = createHash('sha256').update(JSON.stringify(Object.entries(buildArgs).sort()));
  for (const { name, content = '' } of context) digest.update(`${name} ${content.length}\n`).update(content);
  const image = `fogtree:up-${digest.digest('hex').slice(0, 12)}`;
  await produce(work, image, async () => {
    note(`building ${image}, which takes a few minutes the first time`);
    const options = { t: image, buildargs: buildArgs, forcerm: true, abortSignal: signal };
    return docker.buildImage(Readable.from([await archiveOf(context)]), options);
  }).catch(refusal(`build ${image}`));
  return image;
}

async function produce(
  { docker, note }: ImageWork,
  image: string,
  begin: () => Promise<NodeJS.ReadableStream>,
): Promise<void> {
  const exists = (): Promise<boolean> =>
    docker
      .getImage(image)
      .inspect()
      .then(
        () => true,
        (error) => (hasStatus(error, 404) ? false : Promise.reject(error)),
      );
  if (await exists()) return;
  const lines = createInterface({ input: await begin() });
  // Left open, it would throw when the request is aborted later.
  await follow(lines, note).finally(() => lines.close());
  if (!(await exists())) throw new Error('the engine stopped before the image was whole');
}

/** Tells of the steps that take long, and throws the failure with the last words of the step that failed. */
async function follow(lines: AsyncIterable<string>, note: ImageWork['note']): Promise<void> {
  let recent: string[] = [];
  for await (const line of lines) {
    const { stream = '', error }: { stream?: string; error?: string } = JSON.parse(line || '{}');
    if (error) throw new Error(recent.length > 0 ? `${error}; it last said: ${recent.join(' / ')}` : error);
    const text = stripVTControlCharacters(stream).trim();
    const isStep = /^Step \d+\/\d+/.test(text);
    if (isStep && text.includes(' RUN ')) note(`  ${text.slice(0, STEP_CHARS)}`);
    const said = text.split('\n').filter((one) => one && !/^(--->|Removing intermediate)/.test(one));
    recent = isStep ? [] : [...recent, ...said].slice(-LAST_LINES);
  }
}

/** The Dockerfile, and what `.dockerignore` lets through by name, without the tests. */
async function readContext(): Promise<Entry[]> {
  const root = packageFile('');
  if (!existsSync(join(root, 'Dockerfile')))
    throw new UserError('this copy of Fogtree has no sources to build an image from; name one with --image');
  const admitted = (await readFile(join(root, '.dockerignore'), 'utf8')).match(/(?<=^!)\S+/gm) ?? [];
  const entries: Entry[] = [];
  for (const top of ['Dockerfile', ...admitted]) {
    const isFolder = (await stat(join(root, top))).isDirectory();
    const below = isFolder ? await readdir(join(root, top), { recursive: true }) : [];
    for (const name of [top, ...below.sort().map((path) => `${top}/${path.replaceAll('\\', '/')}`)]) {
      if (name.endsWith('.test.ts')) continue;
      const isFile = (await stat(join(root, name))).isFile();
      entries.push(
        isFile ? { name, content: await readFile(join(root, name)), mode: 0o644 } : { name, mode: 0o755 },
      );
    }
  }
  return entries;
}
