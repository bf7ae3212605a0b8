/** The page's calls to the box. */
const TOKEN_KEY = 'iobox-token';
const TIMEOUT_MS = 3000;

export class ServerError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export function setToken(token: string): void {
  sessionStorage.setItem(TOKEN_KEY, token.replace(/[^!-~]/g, ''));
}

export function hasToken(): boolean {
  return sessionStorage.getItem(TOKEN_KEY) !== null;
}

export async function call<T>(method: string, path: string, body?: unknown): Promise<T> {
  const headers: Record<string, string> = hasToken()
    ? { Authorization: `Bearer ${sessionStorage.getItem(TOKEN_KEY)}` }
    : {};
  const response = await fetch(path, {
    method,
    headers,
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  const result = await response.json();
  if (!response.ok) throw new ServerError(response.status, result.error);
  return result;
}

/** Sends a change, and resolves with whether it was made. The page shows why if not. */
export type Send = (method: string, path: string, body?: unknown) => Promise<boolean>;
