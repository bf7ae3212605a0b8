/** A configuration, as a YAML file or a program gives it. docs/configuration.md describes each key. */

export interface PortConfig {
  name?: string;
  /** A device, or `virtual`. */
  serial?: string;
  /** `[HOST:]PORT` to listen on. Port 0 takes any free one. */
  tcp?: string | number;
  mode?: 'rtu' | 'ascii';
  readOnly?: boolean;
  baud?: number;
  parity?: 'none' | 'even' | 'odd';
  stopBits?: 1 | 2;
  replyDelay?: number;
  echo?: boolean;
  allow?: string[];
  maxConnections?: number;
}

export interface UnitConfig {
  profile: string;
  name?: string;
  address?: number;
  options?: Record<string, string | number | boolean | number[]>;
  /** Names of ports; default all. The first serial port is the primary. */
  ports?: string[];
}

export interface HttpConfig {
  listen: string | number;
  token?: string;
  /** Further names by which browsers may reach it. */
  hosts?: string[];
}

export interface Config {
  /** The directory for stored settings. */
  state?: string;
  ports?: PortConfig[];
  units: UnitConfig[];
  http?: string | number | HttpConfig;
}
