// A client asks for a larger chunk by putting zeros before the chunk number. Each zero doubles the
// number of parts in the chunk. A separate header would have to be allowed in every application's
// CORS settings. A server that cannot grow chunks simply reads the same number.

/** The most parts that one request can ask for. */
export const MAX_PAGES = 1024;

/** The longest chunk header that any release accepts. */
const MAX_DIGITS = 15;

/** Writes the chunk header of a request. The number of parts is rounded down to a power of two. */
export function writeChunkAsk(number: number, pages: number): string {
  const digits = String(number);
  const doublings = Math.floor(Math.log2(Math.min(Math.max(pages, 1), MAX_PAGES)));
  return digits.padStart(Math.min(digits.length + doublings, MAX_DIGITS), '0');
}

/** Returns how many parts a valid chunk header asks for. */
export function pagesAskedBy(header: string): number {
  const zeros = header.length - String(Number(header)).length;
  return Math.min(2 ** zeros, MAX_PAGES);
}
