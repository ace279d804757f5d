export const SCRATCH_SIZE = 1 << 20;

let idle: Uint8Array | undefined;

/**
 * Takes the buffer that is reused between calls. If it is in use, as when a getter or a codec calls
 * the converter, this makes a new one.
 */
export function takeScratch(): Uint8Array {
  const bytes = idle ?? new Uint8Array(SCRATCH_SIZE);
  idle = undefined;
  return bytes;
}

/**
 * Gives a buffer back. Returns true if it will be reused, and the caller must then copy its data
 * out.
 */
export function releaseScratch(bytes: Uint8Array): boolean {
  if (bytes.length === SCRATCH_SIZE) idle = bytes;
  return idle === bytes;
}
