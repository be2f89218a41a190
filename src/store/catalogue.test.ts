import { catalogueConformance } from '../../test/support/catalogue-conformance.ts';
import { scratchDirectory } from '../../test/support/scratch.ts';
import { LmdbCatalogue } from './lmdb-catalogue.ts';
import { MemoryCatalogue } from './memory-catalogue.ts';

catalogueConformance('LMDB', async () => new LmdbCatalogue(scratchDirectory()));
catalogueConformance('memory', async () => new MemoryCatalogue());
