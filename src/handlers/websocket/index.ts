export type { WebSocketConnection } from './connection-contract.js';
export type { DeflateOptions } from './deflate-options.js';
export type { WebSocketFrame } from './frames.js';
export { websocket } from './websocket.js';
export type { WebSocketOptions } from './websocket-options.js';
