// Loads packages on first use. Only a CommonJS `require` is both synchronous and seen by bundlers.
// Each file in this folder adds to the time of an import, so packages that go together share one.

let cookie: typeof import('cookie') | undefined;
let proxyAddr: typeof import('proxy-addr') | undefined;
let iconv: typeof import('iconv-lite') | undefined;

export = {
  cookie(): typeof import('cookie') {
    cookie ??= require('cookie') as typeof import('cookie');
    return cookie;
  },
  proxyAddr(): typeof import('proxy-addr') {
    proxyAddr ??= require('proxy-addr') as typeof import('proxy-addr');
    return proxyAddr;
  },
  iconv(): typeof import('iconv-lite') {
    // A bundler does not follow a computed name, so the package's 500 KB stay out of bundles.
    iconv ??= require(['iconv', 'lite'].join('-')) as typeof import('iconv-lite');
    return iconv;
  },
};
