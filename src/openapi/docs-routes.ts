import { existsSync } from 'node:fs';
import nodeModule from 'node:module';
import { dirname, join } from 'node:path';
import {
  group,
  methods,
  type Route,
  type Routes,
  type RouteTable,
  route,
  staticFile,
} from '../index.js';
import { checkOptions } from '../options.js';
import { PAGE_HEADERS, renderPage, START_SCRIPT } from './docs-page.js';
import { openapi } from './document.js';
import type { OpenApiDocument } from './document-types.js';
import { OPENAPI_RULES, type OpenApiOptions, warnerOf } from './openapi-options.js';
import { pageDocument } from './page-document.js';

const ASSETS = [
  'swagger-ui-bundle.js',
  'swagger-ui.css',
  'favicon-32x32.png',
  'oauth2-redirect.html',
  'oauth2-redirect.js',
];

const NOT_INSTALLED =
  'The docs page needs the package swagger-ui-dist. Run: npm install swagger-ui-dist';

/**
 * Returns the routes of an interactive docs page at `path`, and of the document at
 * `path/openapi.json`. The page needs the package swagger-ui-dist.
 *
 * @example
 * const routes = [api, docsRoutes('/docs', api, { info: { title: 'Notes', version: '1.0.0' } })];
 */
export function docsRoutes(path: string, table: RouteTable, options: OpenApiOptions): Routes {
  checkOptions('docsRoutes', options, OPENAPI_RULES);
  const document = openapi(table, options);
  const folder = findSwaggerUi();
  if (folder === undefined) warnerOf(options)(`docsRoutes: ${NOT_INSTALLED}`);
  return [
    group({ prefix: path, describe: { hidden: true } }, () => [
      fixed('/openapi.json', 200, 'application/json', JSON.stringify(document)),
      folder === undefined
        ? fixed('/', 501, 'text/plain; charset=utf-8', `${NOT_INSTALLED}\n`)
        : pageRoutes(document, folder),
    ]),
  ];
}

function findSwaggerUi(): string | undefined {
  try {
    // A CommonJS bundle has no `import.meta.url`.
    const require = nodeModule.createRequire(import.meta.url ?? process.argv[1]);
    return dirname(require.resolve('swagger-ui-dist/package.json'));
  } catch {
    return undefined;
  }
}

function fixed(path: string, status: number, type: string, body: string): Route {
  const headers = { 'content-type': type, 'cache-control': 'no-cache' };
  return route(path, methods({ GET: (req) => req.reply(status, headers, body) }));
}

function pageRoutes(document: OpenApiDocument, folder: string): Routes {
  // Older versions have the script of the OAuth redirect inside its page.
  const assets = ASSETS.filter((name) => existsSync(join(folder, name)));
  return [
    route(
      '/',
      methods({ GET: (req) => req.reply(200, PAGE_HEADERS, renderPage(document, req.path)) }),
    ),
    fixed('/page.json', 200, 'application/json', JSON.stringify(pageDocument(document))),
    fixed('/start.js', 200, 'text/javascript; charset=utf-8', START_SCRIPT),
    assets.map((name) => route(`/${name}`, staticFile(join(folder, name)))),
  ];
}
