export type {
  PerFile,
  StaticCacheOptions,
  StaticDirOptions,
  StaticFileOptions,
} from './options.js';
export { staticDir } from './static-dir.js';
export { staticFile } from './static-file.js';
