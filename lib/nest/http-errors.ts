import {
  BadRequestException,
  ConflictException,
  GoneException,
  HttpException,
  ServiceUnavailableException,
} from '@nestjs/common';
import { STATUS_CODES } from 'node:http';
import type { ErrorCodec } from '../sessions/cluster/relay-messages.js';
import { messageOf, type DtoKitError, type DtoKitErrorCode } from '../support/errors.js';

/** The HTTP status of each error that the load protocol defines. */
export const PROTOCOL_STATUS: Partial<Record<DtoKitErrorCode, number>> = {
  BAD_LOAD_REQUEST: 400,
  WRONG_CHUNK: 409,
  LOAD_GONE: 410,
  TOO_MANY_LOADS: 429,
  SERVER_BUSY: 503,
  RELAY_UNAVAILABLE: 503,
};

/**
 * Nest's own exception classes, so that a filter such as `@Catch(GoneException)` gets these errors.
 */
const EXCEPTIONS: Record<number, typeof GoneException | undefined> = {
  400: BadRequestException,
  409: ConflictException,
  410: GoneException,
  503: ServiceUnavailableException,
};

export function httpException(statusCode: number, cause: DtoKitError): HttpException {
  const { code, message, issues } = cause;
  const body = {
    statusCode,
    error: STATUS_CODES[statusCode],
    code,
    message,
    ...(issues.length > 0 ? { issues } : {}),
  };
  const Exception = EXCEPTIONS[statusCode];
  return Exception
    ? new Exception(body, { cause })
    : new HttpException(body, statusCode, { cause });
}

interface EncodedError {
  readonly status?: number;
  readonly response?: string | object;
  readonly message?: string;
}

/**
 * How an error travels between instances. An `HttpException` keeps its status and body. Any other
 * error keeps only its message, for the log.
 */
export const HTTP_ERROR_CODEC: ErrorCodec = {
  encode: (error): EncodedError =>
    error instanceof HttpException
      ? { status: error.getStatus(), response: error.getResponse() }
      : { message: messageOf(error) },
  decode(json) {
    const { status, response, message } = json as EncodedError;
    return status
      ? new HttpException(response!, status)
      : new Error(`On another instance: ${message}`);
  },
};
