import { DtoHttpError } from 'nestjs-dtokit/client';
import { DtoKitError } from 'nestjs-dtokit/core';

export function formatTime(time: Date | null): string {
  return time ? time.toISOString().slice(0, 16).replace('T', ' ') : 'Not scheduled';
}

export function formatNumber(value: number, unit: string): string {
  return `${value.toLocaleString('en', { maximumFractionDigits: 1 })} ${unit}`;
}

export function formatError(error: unknown): string {
  if (error instanceof DtoHttpError) {
    if (error.status === 404) return 'This call no longer exists.';
    if (error.status === 410) return 'The server no longer has this load.';
    if (error.status === 429 || error.status === 503) return 'The server is busy.';
    return error.status >= 500 ? 'Something went wrong on the server.' : error.message;
  }
  const offline = error instanceof DtoKitError && error.code === 'NETWORK_ERROR';
  return offline ? 'The server cannot be reached.' : 'The server sent data that cannot be read.';
}
