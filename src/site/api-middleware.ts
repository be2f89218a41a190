// What the site API shares with the other APIs of a fog: the check of the token, and how failures are answered.
import { hash, timingSafeEqual } from 'node:crypto';
import type { ErrorRequestHandler, RequestHandler } from 'express';
import { FogError, type FogErrorCode, messageOf, UserError } from '../runtime/errors.ts';
import type { Log } from '../runtime/log.ts';

/** Any other refusal by the fog is a 503. */
const STATUSES: Partial<Record<FogErrorCode, number>> = {
  'no-such-bucket': 404,
  'no-such-key': 404,
  'site-not-allowed': 403,
};

export function requireToken(token: () => string): RequestHandler {
  // Digests have one length, so the comparison does not reveal the token's.
  const digest = (text: string): Buffer => hash('sha256', text, 'buffer');
  return (request, response, next) => {
    const given = /^Bearer +(.+)$/i.exec(request.headers.authorization ?? '')?.[1];
    if (given && timingSafeEqual(digest(given), digest(token()))) return next();
    response.status(401).set('www-authenticate', 'Bearer').json({ error: 'the token is missing or wrong' });
  };
}

export function answerFailure(log: Log): ErrorRequestHandler {
  return (error, request, response, _next) => {
    const answer = (status: number, message = messageOf(error)) =>
      response.status(status).json({ error: message });
    if (error instanceof UserError) return answer(400);
    if (error instanceof FogError) return answer(STATUSES[error.code] ?? 503);
    // The parser's own message quotes the body, which holds secrets.
    if (error.type === 'entity.parse.failed') return answer(400, 'the body is not JSON');
    if (error.status >= 400 && error.status < 500) return answer(error.status);
    log.error({ err: error, path: request.path }, 'a call to the site API failed');
    return answer(500, "the call failed; see the site's log");
  };
}
