// The relay's thread. It has nothing else to do, so planning a tree or a busy terminal delays no packet.
import { parentPort } from 'node:worker_threads';
import { type Layout, Relay } from './relay.ts';

const relay = new Relay();

parentPort?.on('message', async (layout: Layout) => parentPort?.postMessage(await relay.configure(layout)));
