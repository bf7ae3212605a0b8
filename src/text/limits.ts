export const LIMITS = {
  ports: 32,
  units: 1000,
  nameLength: 40,
  listEntries: 256,
  wires: 4096,
  faults: 64,
  faultDelayMs: 60000,
  replyDelayMs: 10000,
  baud: 4000000,
  connections: 4096,
  tokenLength: 8,
};
