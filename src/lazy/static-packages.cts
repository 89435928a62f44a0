// The packages that only static files need. A bundle without static files leaves them out.

let mime: typeof import('mime-types') | undefined;
let lruCache: typeof import('lru-cache') | undefined;

export = {
  mime(): typeof import('mime-types') {
    mime ??= require('mime-types') as typeof import('mime-types');
    return mime;
  },
  lruCache(): typeof import('lru-cache') {
    lruCache ??= require('lru-cache') as typeof import('lru-cache');
    return lruCache;
  },
};
