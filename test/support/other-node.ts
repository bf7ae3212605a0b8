/** Makes this process look like a Node whose private socket handles have changed. */
import { once } from 'node:events';
import { createServer } from 'node:net';

const server = createServer().listen(0, '127.0.0.1');
await once(server, 'listening');
const prototype = Object.getPrototypeOf(server._handle);
for (const name of ['useUserBuffer', 'fd']) Object.defineProperty(prototype, name, { value: undefined });
server.close();
