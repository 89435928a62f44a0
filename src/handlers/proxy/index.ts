export type { ReverseProxyOptions } from './proxy-options.js';
export { reverseProxy } from './reverse-proxy.js';
