import * as z from 'zod/mini';
import { MAX_ADDRESS } from '../../core/protocol.ts';
import { LIMITS } from './limits.ts';
import type { Config } from './types.ts';
import { flag, integer, list, number, oneOfNumbers, optional, text, word } from './values.ts';

const listenAddress = z.union([z.string(), z.int()]);

const port = z.strictObject({
  name: optional(text, 'What units call this port'),
  serial: optional(text, 'A device such as /dev/ttyUSB0, or "virtual"'),
  tcp: optional(listenAddress, '[HOST:]PORT to listen on; without a HOST, loopback'),
  mode: optional(word('rtu', 'ascii'), 'The framing'),
  readOnly: optional(flag, 'Refuse every write'),
  baud: optional(integer(50, LIMITS.baud), "Default: the profile's"),
  parity: optional(word('none', 'even', 'odd'), "Default: the profile's"),
  stopBits: optional(oneOfNumbers(1, 2), "Default: the profile's"),
  replyDelay: optional(number(0, LIMITS.replyDelayMs), 'Milliseconds before a reply; default 3.5 characters'),
  echo: optional(flag, 'The adapter hears what it sends'),
  allow: optional(list(text, LIMITS.listEntries), 'Addresses or networks that may connect; default any'),
  maxConnections: optional(integer(1, LIMITS.connections), 'Past this, the connection idle longest is closed'),
});

const unit = z.strictObject({
  profile: text,
  name: optional(text, "Default: the profile's name"),
  address: optional(integer(1, MAX_ADDRESS), "Default: the profile's"),
  options: optional(
    z.record(z.string(), z.union([z.string(), z.number(), z.boolean(), z.array(z.number())])),
    "The profile's options",
  ),
  ports: optional(list(text, LIMITS.ports), 'Names of ports; default all'),
});

const http = z.strictObject({
  listen: listenAddress,
  token: optional(text, 'Needed anywhere but on loopback'),
  hosts: optional(list(text, LIMITS.listEntries), 'Further names by which browsers may reach it'),
});

export const configSchema = z.strictObject({
  state: optional(text, 'The directory for stored settings'),
  ports: optional(list(port, LIMITS.ports), 'Serial ports and TCP listeners'),
  units: list(unit, LIMITS.units),
  http: optional(z.union([z.string(), z.int(), http]), 'The HTTP API; off unless given'),
}) satisfies z.ZodMiniType<Config>;
