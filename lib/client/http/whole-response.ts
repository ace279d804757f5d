import { Retryer } from './retryer.js';
import { methodOf, type RequestOptions, type Transport } from './transport.js';

export interface WholeResponse {
  readonly headers: Headers;
  readonly body: Uint8Array;
}

/** Sends a request to an ordinary route, with retries, and reads all of the response. */
export function fetchWhole(
  transport: Transport,
  path: string,
  request: RequestOptions,
): Promise<WholeResponse> {
  const repeatable = !/^(POST|PATCH)$/i.test(methodOf(request));
  return new Retryer(transport.options, request.signal, repeatable).run(async () => {
    const reply = await transport.attempt(path, request);
    return { headers: reply.headers, body: await reply.readAll() };
  });
}
