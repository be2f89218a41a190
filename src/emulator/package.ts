// What the package brings for a local fog.
import { packageFile } from '../runtime/package.ts';

export const DEFAULT_TOPOLOGY = packageFile('emulation/topologies/renater-8.yaml');
