// Answers, in S3's words, what Node's HTTP parser gave up on before there was a request.
import type { RequestListener, Server, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { systemCode } from '../runtime/errors.ts';
import { S3Error } from './errors.ts';
import { LIMITS } from './limits.ts';
import { errorXml, XML_PROLOG } from './xml.ts';

function refusalFor(code: unknown): S3Error {
  if (code === 'ERR_HTTP_REQUEST_TIMEOUT')
    return new S3Error('RequestTimeout', 'The headers were sent too slowly.');
  if (code !== 'HPE_HEADER_OVERFLOW') return new S3Error('BadRequest', 'The request is not valid HTTP.');
  return new S3Error(
    'RequestHeaderSectionTooLarge',
    `The headers may have at most ${LIMITS.headerBytes} bytes.`,
  );
}

/** The listener that it returns must hear of every request. */
export function refuseUnreadable(server: Server): RequestListener {
  const latest = new WeakMap<Duplex, ServerResponse>();
  server.on('clientError', (error, socket) => {
    // With an earlier answer on its way, ours would land in the middle of its body.
    if (socket.writable && (latest.get(socket)?.writableFinished ?? true)) {
      const body = XML_PROLOG + errorXml(refusalFor(systemCode(error)), '');
      const head = `connection: close\r\ncontent-type: application/xml\r\ncontent-length: ${body.length}`;
      socket.write(`HTTP/1.1 400 Bad Request\r\n${head}\r\n\r\n${body}`);
    }
    socket.destroy();
  });
  return ({ socket }, response) => void latest.set(socket, response);
}
