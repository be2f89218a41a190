// The two clients that make calls, against a server that is not Fogtree.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { CallError } from './call.ts';
import { gatewayClient } from './client.ts';
import { linkTo } from './site-link.ts';

async function stranger(status, body) {
  const server = createServer((_, response) => response.writeHead(status, { connection: 'close' }).end(body));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return `http://127.0.0.1:${server.address().port}`;
}

test.each([
  [200, '<html>\n'],
  [200, '{"ok": true}\n'],
  [200, 'null\n'],
  [302, ''],
])('%i with %j passes for no delivery, settings or answer', async (status, body) => {
  const url = await stranger(status, body);
  const site = linkTo(url, () => 'token');
  await expect(site.deliver('default', Buffer.of(0x90))).rejects.toThrow("not as a Fogtree site's API");
  await expect(site.settings(false)).rejects.toThrow(CallError);
  const asking = gatewayClient({ url, token: 'token' }).ask('types', new URLSearchParams(), () => {});
  await expect(asking).rejects.toThrow(CallError);
});

test('a token that no header can hold is a CallError', async () => {
  const client = gatewayClient({ url: await stranger(200, '[]'), token: 'two\nlines' });
  await expect(client.rejects(1)).rejects.toThrow(CallError);
});
