import { catalogueConformance } from '../../test/support/catalogue-conformance.ts';
import { scratchDirectory } from '../../test/support/scratch.ts';
import { layOutLog } from './commit-log.ts';
import { LmdbCatalogue } from './lmdb-catalogue.ts';
import { MemoryCatalogue } from './memory-catalogue.ts';

catalogueConformance('LMDB', async () => new LmdbCatalogue(scratchDirectory()));
catalogueConformance('logged LMDB', async () => {
  const directory = scratchDirectory();
  await layOutLog(directory);
  const catalogue = new LmdbCatalogue(directory, { logDirectory: directory });
  // The first commit after a start bypasses the log.
  await catalogue.commit({ checks: [], writes: new Map(), counts: new Map([['opened', 1]]) });
  return catalogue;
});
catalogueConformance('memory', async () => new MemoryCatalogue());
