import type { Box, HttpListener } from '../box/box.ts';
import type { HttpPlan } from '../config/plan.ts';

/** The server is only loaded when a plan asks for it. */
export async function serveHttp(box: Box, plan: HttpPlan): Promise<HttpListener> {
  return new (await import('./server.ts')).HttpServer(box, plan);
}
