import { escapeHtml } from '../escape-html.js';
import type { OpenApiDocument } from './document-types.js';

/** The page may call any server that the document lists, but loads nothing from another origin. */
export const PAGE_HEADERS = {
  'content-type': 'text/html; charset=utf-8',
  'content-security-policy': [
    "default-src 'self'",
    "style-src 'self' 'unsafe-inline'",
    "img-src 'self' data: blob:",
    'connect-src * data: blob:',
    "frame-ancestors 'none'",
  ].join('; '),
};

/**
 * Swagger UI passes each field of a form through `JSON.parse`, so the text `1.50` is sent as `1.5`,
 * and a long id is rounded. This plugin hands it the JSON of what was typed.
 */
const EXACT_FORMS = `function exactValue(value, schema = {}) {
  if (typeof value === 'string') return schema.type === 'string' ? JSON.stringify(value) : value;
  if (!Array.isArray(value)) return value;
  const { format, type } = schema.items ?? {};
  if (format === 'binary') return value.filter((item) => item instanceof File);
  return JSON.stringify(type === 'object' || type === 'array' ? value.map(parsed) : value);
}
function parsed(item) {
  try {
    return JSON.parse(item);
  } catch {
    return item;
  }
}
function exactForm(request) {
  const { spec, pathName, method, requestBody, requestContentType } = request;
  const isForm = /^(?:multipart\\/form-data|application\\/x-www-form-urlencoded)$/.test(requestContentType);
  if (!isForm || typeof requestBody !== 'object') return request;
  const { properties = {} } = spec.paths[pathName][method].requestBody.content[requestContentType].schema ?? {};
  const fields = Object.entries(requestBody).map(([name, value]) => [name, exactValue(value, properties[name])]);
  return { ...request, requestBody: Object.fromEntries(fields) };
}
const exactForms = ({ fn: { buildRequest, execute } }) => ({
  fn: {
    buildRequest: (request) => buildRequest(exactForm(request)),
    execute: (request) => execute(exactForm(request)),
  },
});
`;

/**
 * A file of its own, so that the page needs no inline script. The page links to the document, and
 * reads the copy that `pageDocument` makes.
 */
export const START_SCRIPT = `${EXACT_FORMS}
const beside = (name) => new URL(name, document.currentScript.src).href;
SwaggerUIBundle({
  dom_id: '#docs',
  url: beside('openapi.json'),
  requestInterceptor: (request) => (request.loadSpec ? { ...request, url: beside('page.json') } : request),
  oauth2RedirectUrl: beside('oauth2-redirect.html'),
  plugins: [exactForms],
  validatorUrl: null,
  deepLinking: true,
}).initOAuth({ usePkceWithAuthorizationCodeGrant: true });
`;

/** The column of response links is always empty, and makes the page wider than a phone. */
const NO_LINKS = '.swagger-ui .response-col_links { display: none }';
/** Swagger UI shows the Authorize button even if there is no security scheme to fill in. */
const NO_AUTHORIZE = '.swagger-ui .scheme-container .schemes .auth-wrapper { display: none }';

/** The links are relative to `path`, so the page also works behind a proxy that adds a prefix. */
export function renderPage({ info, components }: OpenApiDocument, path: string): string {
  const isGuarded = Object.keys(components.securitySchemes).length > 0;
  const last = path.slice(path.lastIndexOf('/') + 1);
  const folder = escapeHtml(last === '' ? '.' : `./${last}`);
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeHtml(info.title)}</title>
<link rel="icon" href="${folder}/favicon-32x32.png">
<link rel="stylesheet" href="${folder}/swagger-ui.css">
<style>${NO_LINKS} ${isGuarded ? '' : NO_AUTHORIZE}</style>
<div id="docs"></div>
<script src="${folder}/swagger-ui-bundle.js"></script>
<script src="${folder}/start.js"></script>
</html>
`;
}
