export { type Form, form } from './body-spec.js';
export { content, type TypedReply } from './content.js';
export { endpoint } from './endpoint.js';
export type { EndpointOptions } from './endpoint-options.js';
export type { Replies } from './replies.js';
export { type StatusReply, withStatus } from './status-reply.js';
