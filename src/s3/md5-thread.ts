// The other end of `md5-aside.ts`. Each body has a port, on which its bytes come, and then null.
import { createHash } from 'node:crypto';
import { type MessagePort, parentPort } from 'node:worker_threads';

parentPort?.on('message', (port: MessagePort) => {
  const md5 = createHash('md5');
  port.on('message', (bytes: Uint8Array<ArrayBuffer> | null) => {
    if (!bytes) return port.postMessage(md5.digest('hex'));
    md5.update(bytes);
    port.postMessage(bytes.buffer, [bytes.buffer]);
  });
});
