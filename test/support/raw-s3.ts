// Requests written byte by byte, for what no S3 client would send, and for what one sends only sometimes.
import { connect } from 'node:net';
import { onTestFinished } from 'vitest';
import {
  ALGORITHM,
  canonicalHeader,
  formatTimestamp,
  signingKey,
  signRequest,
  UNSIGNED_PAYLOAD,
} from '../../src/s3/sigv4.ts';
import { credentialsOf } from './s3-site.ts';

/** The head of a signed request, and the chain that signs its chunks. `target` is already canonical. */
export function signedHead(method: string, target: string, extra = {}, nowMs = Date.now()) {
  const { accessKeyId, secretAccessKey } = credentialsOf('owner');
  const timestamp = formatTimestamp(nowMs);
  const scope = `${timestamp.slice(0, 8)}/us-east-1/s3/aws4_request`;
  const signer = { key: signingKey(secretAccessKey, scope), timestamp, scope };
  const headers = {
    host: 's3.test',
    'x-amz-content-sha256': UNSIGNED_PAYLOAD,
    'x-amz-date': timestamp,
    ...extra,
  };
  const names = Object.keys(headers).sort();
  const lines = names.map((name) => canonicalHeader(name, String(headers[name]))).join('');
  const [path, query = ''] = target.split('?');
  const signedHeaders = names.join(';');
  const payloadHash = headers['x-amz-content-sha256'];
  const signature = signRequest(signer, { method, path, query, headers: lines, signedHeaders, payloadHash });
  const authorization = `${ALGORITHM} Credential=${accessKeyId}/${scope},SignedHeaders=${signedHeaders},Signature=${signature}`;
  const head = `${method} ${target} HTTP/1.1\n${lines}authorization:${authorization}\n\n`.replaceAll(
    '\n',
    '\r\n',
  );
  return { head, chain: { signer, signature } };
}

export function dial(port: number) {
  const socket = connect(port, '127.0.0.1');
  let text = '';
  socket.on('data', (bytes) => {
    text += bytes.toString('latin1');
  });
  socket.on('error', () => {});
  onTestFinished(() => void socket.destroy());
  return {
    socket,
    heard: () => text,
    /** All that the server said, once the connection has closed. */
    closed: new Promise<string>((resolve) => socket.on('close', () => resolve(text))),
  };
}

/** An answer as `200`, or as `404 NoSuchKey`. */
export function summary(answer: string): string {
  return [answer.slice(9, 12), /<Code>(\w+)/.exec(answer)?.[1]].filter(Boolean).join(' ');
}

/** Sends a request that ends its connection, and summarises the answer. */
export async function sendRaw(port: number, head: string, body: Uint8Array | string = ''): Promise<string> {
  const { socket, closed } = dial(port);
  socket.write(
    Buffer.concat([Buffer.from(head.replace('\r\n', '\r\nconnection:close\r\n')), Buffer.from(body)]),
  );
  return summary(await closed);
}
