// The certificates, configuration and plan that docs/site.md shows make a working fog.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchDirectory } from '../support/scratch.ts';
import { runSite, SOON } from '../support/sites.ts';

const blocks = readFileSync('docs/site.md', 'utf8').split(/^```\w*\n/m);
const block = (opening) => blocks.find((text) => text.startsWith(opening));

test('a fog made by hand, as the manual says, serves at one site what was written at the other', async () => {
  const dir = scratchDirectory();
  execFileSync('sh', ['-ec', block('new()')], { cwd: dir, stdio: 'pipe' });
  writeFileSync(join(dir, 'token'), 'a-token-for-the-manual\n');
  const start = (name) => {
    const config = block('site: paris')
      .replaceAll('paris', name)
      .replace('/srv/fogtree', name)
      .replace('listen:', 'listen:\n  api: "[::]:9002"')
      .replace(/\[::\]:\d+/g, '127.0.0.1:0');
    writeFileSync(join(dir, `${name}.yaml`), config);
    return runSite(['--config', join(dir, `${name}.yaml`)]);
  };
  const sites = { paris: await start('paris'), nice: await start('nice') };
  const addressOf = (_, name, port) => sites[name].addresses[port === '9001' ? 'peer' : 'dns'];
  writeFileSync(join(dir, 'plan.yaml'), block('format: 1').replace(/(\w+)\.example:(\d+)/g, addressOf));

  const key = { accessKeyId: 'CHOOSE-AN-ID', secretAccessKey: 'CHOOSE-A-SECRET' };
  const [paris, nice] = Object.values(sites).map(({ connect }) => connect(key));
  await expect.poll(() => nice.createBucket('photos'), SOON).toBeUndefined();
  await nice.put('photos', 'cat', 'miaow');
  await expect.poll(() => paris.get('photos', 'cat'), SOON).toMatchObject({ body: Buffer.from('miaow') });
});
