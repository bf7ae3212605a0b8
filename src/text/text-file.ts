import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { errorCode } from '../hal/linux/libc.ts';
import { messageOf, quote, UsageError } from './errors.ts';

const MAX_FILE_BYTES = 4 << 20;

function decodeAs(bytes: Buffer, encoding: string): string {
  try {
    // Streaming, because Node 20's shortcut for Windows-1252 treats it as Latin-1.
    return new TextDecoder(encoding.replace(/^cp-?(125\d)$/i, 'windows-$1')).decode(bytes, { stream: true });
  } catch {
    throw new UsageError(
      `there is no encoding ${quote(encoding)}; try gbk, big5, shift_jis, euc-kr, windows-1251 or koi8-r`,
    );
  }
}

function decode(bytes: Buffer, onGuess?: () => void): string {
  // Without a mark, UTF-16 shows as zeros beside the ASCII that such a file starts with.
  if ((bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] && bytes[1] === 0))
    return new TextDecoder('utf-16le').decode(bytes);
  if ((bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[1]))
    return new TextDecoder('utf-16be').decode(bytes);
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    onGuess?.();
    return decodeAs(bytes, 'windows-1252');
  }
}

export function readSmallFile(path: string): Buffer {
  try {
    const stats = statSync(path);
    if (!stats.isFile()) throw new UsageError(`${path} is not a file; give the file's own path`);
    if (stats.size > MAX_FILE_BYTES)
      throw new UsageError(`${path} is larger than the limit of ${MAX_FILE_BYTES >> 20} MB`);
    return readFileSync(path);
  } catch (error) {
    if (error instanceof UsageError) throw error;
    const reason = errorCode(error) === 'ENOENT' ? 'there is no such file; check the path' : messageOf(error);
    throw new UsageError(`cannot read ${path}: ${reason}`);
  }
}

/** Reads a file that a person wrote, however Notepad or Excel saved it, with plain line ends and spaces. `onGuess` hears if it is not Unicode. */
export function readTextFile(path: string, onGuess?: () => void, encoding = ''): string {
  const text = encoding ? decodeAs(readSmallFile(path), encoding) : decode(readSmallFile(path), onGuess);
  if (text.includes('\0')) throw new UsageError(`${path} is not a text file; save it as text, in UTF-8`);
  return text
    .replace(/\r\n?/g, '\n')
    .replace(/\u00a0/g, ' ')
    .replace(/\ufeff|\u200b/g, '');
}

export function refuseExisting(path: string): void {
  if (existsSync(path))
    throw new UsageError(`cannot write ${path}: it already exists; choose another name, or remove it first`);
  if (!existsSync(dirname(path))) throw new UsageError(`cannot write ${path}: there is no such folder; make it first`);
}

/** Never replaces a file. */
export function writeNewFile(path: string, content: string | Uint8Array): void {
  refuseExisting(path);
  try {
    writeFileSync(path, content, { flag: 'wx' });
  } catch (error) {
    throw new UsageError(`cannot write ${path}: ${messageOf(error)}`);
  }
}
