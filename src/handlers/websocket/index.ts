export type { WebSocketConnection } from './connection-contract.js';
export type { WebSocketFrame } from './frames.js';
export type { WebSocketOptions } from './options.js';
export { websocket } from './websocket.js';
