// Runs in a sandbox's network. It is handed listening sockets from outside, and joins each to an address inside.
import { connect } from 'node:net';

process.on('message', ({ host, port }, server) => {
  server.on('connection', (outer) => {
    const inner = connect({ host, port, noDelay: true });
    outer.setNoDelay(true).pipe(inner).pipe(outer);
    outer.on('error', () => {}).on('close', () => inner.destroy());
    inner.on('error', () => outer.destroy());
  });
  process.send('forwarding');
});
process.on('disconnect', () => process.exit());
