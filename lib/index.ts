export * from './core.js';
export { DtoBody } from './nest/body/dto-body.decorator.js';
export type { DtoBodyOptions } from './nest/body/dto-body.options.js';
export { DtoKitModule } from './nest/module/dto-kit.module.js';
export type {
  DtoKitAsyncOptions,
  DtoKitFeatureOptions,
  DtoKitModuleOptions,
  DtoKitOptionsFactory,
} from './nest/module/dto-kit.options.js';
export { DtoResponse } from './nest/response/dto-response.decorator.js';
export type { DtoResponseOptions } from './nest/response/dto-response.options.js';
// This PageOf replaces the one from core.js, because it also accepts chooseView().
export { PageOf } from './nest/response/page-of.js';
export { PageQuery, SortQuery } from './nest/query/query.decorators.js';
export type { PageQueryOptions } from './nest/query/page-reader.js';
export type { SortQueryOptions } from './nest/query/sort-reader.js';
export { documentViews } from './nest/openapi/document-views.js';
export type { DocumentViewsOptions } from './nest/openapi/document-views.js';
export { PartialLoadSessions } from './nest/partial-load/partial-load-sessions.service.js';
export type { PartialLoadStats } from './nest/partial-load/partial-load-sessions.service.js';
export {
  LoadSignal,
  PartialLoad,
  ResumeAfter,
} from './nest/partial-load/partial-load.decorator.js';
export type {
  PartialLoadModuleOptions,
  PartialLoadOptions,
} from './nest/partial-load/partial-load.options.js';
export type {
  AnswerMessage,
  LoadRecord,
  LoadRelay,
  RecordHead,
  RelayLink,
  RelayObserver,
} from './sessions/cluster/relay.js';
export type { PartialLoadEvent } from './sessions/local/monitor.js';
export { withTotal } from './sessions/with-total.js';
export type { SourceWithTotal } from './sessions/with-total.js';
export { chooseView } from './nest/routes/view-choice.js';
export type { ViewChoice } from './nest/routes/view-choice.js';
export { generateClient } from './nest/client-generator/generate-client.js';
