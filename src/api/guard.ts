/** The API moves real outputs. These checks keep out other sites' pages, and strangers on the network. */
import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { hostname } from 'node:os';
import { isLoopback } from '../config/endpoint.ts';
import type { HttpPlan } from '../config/plan.ts';
import { quote } from '../text/errors.ts';

export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** A name that an attacker's DNS points here is not one of these. */
function isOwnHost(request: IncomingMessage, plan: HttpPlan): boolean {
  const match = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d+)?$/.exec(request.headers.host?.toLowerCase() ?? '');
  const host = match?.[1] ?? match?.[2];
  if (!host) return false;
  const names = [plan.endpoint.host, request.socket.localAddress?.replace('::ffff:', '') ?? '', ...plan.hosts];
  if (!isLoopback(plan.endpoint.host)) names.push(hostname(), `${hostname()}.local`);
  return isLoopback(host) || names.some((name) => name.toLowerCase() === host);
}

export function checkOrigin(request: IncomingMessage, plan: HttpPlan): void {
  const { host, origin } = request.headers;
  if (!isOwnHost(request, plan))
    throw new HttpError(403, `the host ${quote(host)} is not this box; if it is, list it in http.hosts`);
  if (origin !== undefined && origin !== `http://${host}` && origin !== `https://${host}`) {
    throw new HttpError(403, `pages from ${quote(origin)} may not use this API`);
  }
}

export function checkToken(request: IncomingMessage, plan: HttpPlan): void {
  if (plan.token === undefined) return;
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  const given = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1] ?? '';
  if (!timingSafeEqual(digest(given), digest(plan.token)))
    throw new HttpError(401, 'send the token, as "Authorization: Bearer TOKEN"');
}
