/// <reference types="node" preserve="true" />

export { int, nonempty, oneOf, text } from './constraints/built-in.js';
export { type Constraint, type Invalid, invalid } from './constraints/constraint.js';
export {
  type Field,
  type FieldRule,
  type Fields,
  list,
  type Matched,
  optional,
  type Pairs,
} from './constraints/fields.js';
export { jsonSchemaOf } from './constraints/json-schema.js';
export { type BadField, ValidationError } from './constraints/validation-error.js';
export { DroverError, type ErrorCode, HttpError, type HttpErrorOptions } from './errors.js';
export * from './handlers/endpoint/index.js';
export * from './handlers/fetch/index.js';
export * from './handlers/loop/index.js';
export { methods } from './handlers/methods.js';
export * from './handlers/proxy/index.js';
export * from './handlers/rest/index.js';
export * from './handlers/static/index.js';
export * from './handlers/websocket/index.js';
export { attachment } from './http/attachment.js';
export type { CookieOptions } from './http/cookies.js';
export type { ServerEvent } from './http/event-stream.js';
export { formatLinks, type WebLink } from './http/links.js';
export type {
  Credentials,
  EntityTag,
  MediaRange,
  MediaType,
  ParsedHeaders,
  Preference,
  RangeRequest,
  RangeSpec,
  WebSocketExtension,
} from './http/parse-header.js';
export { type ToFetchOptions, toFetch } from './listener/fetch-host/to-fetch.js';
export type { Http2Options } from './listener/http2/http2-options.js';
export {
  type Listener,
  startClear,
  startTls,
  type TlsListener,
  type TlsListenerOptions,
} from './listener/listener.js';
export type { ListenerOptions } from './listener/listener-options.js';
export * from './messaging/index.js';
export * from './middlewares/index.js';
export type { RequestMessage } from './pipeline/channels.js';
export type {
  Content,
  Describe,
  Description,
  HeaderDescription,
  ReplyDescription,
  Schema,
  SecurityDescription,
} from './pipeline/description.js';
export { handler } from './pipeline/handler.js';
export {
  type Handler,
  type HandlerLike,
  type RouteInfo,
  type Switch,
  switchTo,
  type TerminateReason,
} from './pipeline/handler-contract.js';
export { type Env, type Middleware, type RouteMiddleware, stop } from './pipeline/middleware.js';
export type { Limits, Logger, Metrics, OutgoingResponse, Timeouts } from './req/context.js';
export type { Address, ProxyHeader } from './req/exchange.js';
export type { ReadOptions } from './req/read/body/body.js';
export type { Part } from './req/read/body/multipart.js';
export { type ReplyBody, sendfile } from './req/reply/reply-body.js';
export type { ReplyHeaders } from './req/reply/reply-headers.js';
export type { AnyBindings, Meta, Negotiated, Req } from './req/req.js';
export { type GroupScope, type GroupSpec, group } from './router/group.js';
export {
  type DescribedRoute,
  describeRoutes,
  type ListedRoute,
  listRoutes,
} from './router/list-routes.js';
export { router } from './router/router.js';
export {
  type Group,
  type Host,
  host,
  type Route,
  type Routes,
  type RouteTable,
  route,
} from './router/routes.js';
export * from './sessions/index.js';
