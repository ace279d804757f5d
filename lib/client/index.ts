export { DtoClient } from './dto-client.js';
export type { DtoClientOptions, FetchOptions, LoadOptions, SendOptions } from './dto-client.js';
export type { DtoList, ListLoadOptions, ListSnapshot } from './list/dto-list.js';
export type { LoadMode } from './load-mode.js';
export type { Load, LoadSnapshot } from './load.js';
export { DtoHttpError } from './http/errors.js';
export { clientFromDescription } from './generated/described-client.js';
