export { loop } from './loop.js';
export type { LoopOptions } from './options.js';
