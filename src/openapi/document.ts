import {
  type DescribedRoute,
  type Description,
  DroverError,
  describeRoutes,
  type RouteTable,
} from '../index.js';
import { checkOptions } from '../options.js';
import { applyingTo } from './alternatives.js';
import { Components, unusedName } from './components.js';
import type { OpenApiDocument, Operation, Parameter } from './document-types.js';
import { OPENAPI_RULES, type OpenApiOptions, warnerOf } from './openapi-options.js';
import { inputParameters, pathParameter } from './parameters.js';
import { PROBLEM, PROBLEM_CONTENT } from './problem-schema.js';
import { mediaTypesOf, responsesOf, unlessEmpty } from './responses.js';
import { SecuritySchemes } from './security.js';
import { bigintAsText } from './standard-json-schema.js';
import { serversOf, type Template, templatesOf } from './templates.js';

/** OpenAPI 3.1 has no place for any other method. */
const METHODS = ['GET', 'PUT', 'POST', 'DELETE', 'OPTIONS', 'HEAD', 'PATCH', 'TRACE'];

/** One path of the document. The first route of its shape names its variables. */
interface PathItem {
  readonly template: Template;
  readonly operations: Map<string, { route: DescribedRoute; operation: Operation }>;
}

/**
 * Returns the OpenAPI 3.1 document of a route table.
 *
 * @example
 * const document = openapi(routes, { info: { title: 'Notes', version: '1.0.0' } });
 * await writeFile('openapi.json', JSON.stringify(document, null, 2));
 */
export function openapi(table: RouteTable, options: OpenApiOptions): OpenApiDocument {
  checkOptions('openapi', options, OPENAPI_RULES);
  const { host } = options;
  const routes = describeRoutes(table).filter((route) => host === undefined || route.host === host);
  if (host !== undefined && routes.length === 0) {
    const message = 'openapi: option "host" must be the pattern of a host that has routes';
    throw new DroverError('DROVER_INVALID_OPTION', message);
  }
  const writer = new DocumentWriter(options);
  for (const route of routes) writer.add(route);
  return writer.finish();
}

class DocumentWriter {
  readonly #options: OpenApiOptions;
  readonly #warn: (message: string) => void;
  readonly #components: Components;
  readonly #security = new SecuritySchemes();
  readonly #items = new Map<string, PathItem>();
  readonly #ids = new Set<string>();

  constructor(options: OpenApiOptions) {
    this.#options = options;
    this.#warn = warnerOf(options);
    this.#components = new Components({ Problem: PROBLEM, ...options.schemas });
  }

  add(route: DescribedRoute): void {
    const ofListener = (this.#options.middlewares ?? []).flatMap(({ describe }) => describe ?? []);
    const all = [...ofListener, ...route.descriptions];
    // A handler that does not name its methods answers any. One stands for them all.
    const methods = route.methods ?? [all.some(({ body }) => body) ? 'POST' : 'GET'];
    for (const method of methods.filter((name) => METHODS.includes(name))) {
      const descriptions = applyingTo(method, all);
      if (lastStated(descriptions, 'hidden')) continue;
      for (const template of templatesOf(route)) this.#place(route, method, template, descriptions);
    }

    const { unconverted } = this.#components;
    if (unconverted.size === 0) return;
    const why = `a ${[...unconverted].join(' or ')} schema cannot give JSON Schema`;
    this.#warn(`openapi: in route "${route.path}", ${why}, and is documented as any value`);
    unconverted.clear();
  }

  finish(): OpenApiDocument {
    const { info, servers = [{ url: '/' }], tags } = this.#options;
    const paths = [...this.#items.values()].map(({ template, operations }) => {
      const byMethod = [...operations].map(([method, { operation }]) => [
        method.toLowerCase(),
        operation,
      ]);
      return [template.path, Object.fromEntries(byMethod)];
    });
    const components = {
      schemas: this.#components.finish(),
      securitySchemes: this.#security.finish(),
    };
    const document = {
      openapi: '3.1.0',
      info,
      servers,
      tags,
      paths: Object.fromEntries(paths),
      components,
    };
    // The copy has no undefined members, and shares no object with the routes.
    return JSON.parse(JSON.stringify(document, (_key, value) => bigintAsText(value)));
  }

  #place(
    route: DescribedRoute,
    method: string,
    template: Template,
    descriptions: Description[],
  ): void {
    const item = this.#items.get(template.shape) ?? { template, operations: new Map() };
    this.#items.set(template.shape, item);
    const taken = item.operations.get(method);
    if (!taken) {
      item.operations.set(method, {
        route,
        operation: this.#operation(route, method, template, item, descriptions),
      });
    } else if (taken.route.host !== route.host && isSameRoute(taken.route, route)) {
      const servers = serversOf(route) ?? this.#options.servers ?? [{ url: '/' }];
      taken.operation.servers?.push(...servers);
    } else {
      const advice =
        taken.route.host === route.host ? '' : '; option "host" makes a document for one host';
      const why = `an earlier route is documented as ${method} ${item.template.path}${advice}`;
      this.#warn(`openapi: ${method} of route "${route.path}" is left out, because ${why}`);
    }
  }

  #operation(
    route: DescribedRoute,
    method: string,
    template: Template,
    item: PathItem,
    stated: Description[],
  ): Operation {
    const { errorContent = PROBLEM_CONTENT, host } = this.#options;
    const components = this.#components;
    const { path, variables: names } = item.template;
    const variables = template.variables.map((variable, index) => ({
      ...variable,
      name: names[index]?.name ?? variable.name,
    }));
    const descriptions = [...this.#implied(route, template, stated), ...stated];
    const bodies = descriptions.map(({ body }) => body).filter((body) => body !== undefined);
    const content = mediaTypesOf(bodies, components, 'input');
    const operationId = unusedName(
      lastStated(stated, 'operationId') ?? idFor(method, path),
      this.#ids,
    );
    this.#ids.add(operationId);
    const security = this.#security.require(stated);
    const parameters = inputParameters(stated, components);
    if (security.length === 0 && parameters.some(isAuthorization)) {
      const why = 'which OpenAPI tools send only for a `security` in `describe`';
      this.#warn(`openapi: ${method} ${path} takes the header "authorization", ${why}`);
    }

    return {
      operationId,
      summary: lastStated(stated, 'summary') ?? `${method} ${path}`,
      description: lastStated(stated, 'description'),
      tags: unlessEmpty([...new Set(stated.flatMap(({ tags = [] }) => tags))]),
      deprecated: lastStated(stated, 'deprecated'),
      servers: host === undefined ? serversOf(route) : undefined,
      security,
      parameters: unlessEmpty([
        ...variables.map((variable) => pathParameter(variable, route, components)),
        ...parameters,
      ]),
      requestBody:
        bodies.length > 0 ? { required: !lastStated(stated, 'bodyOptional'), content } : undefined,
      responses: responsesOf(descriptions, components, errorContent),
    };
  }

  /** The replies that come from the router and from `onError`, and not from the route's own code. */
  #implied(route: DescribedRoute, { variables }: Template, stated: Description[]): Description[] {
    const isConstrained = variables.some(
      ({ binding }) => binding !== undefined && Object.hasOwn(route.constraints, binding),
    );
    return [
      { replies: isConstrained ? { 404: {} } : undefined },
      { replies: stated.some(validatesInput) ? this.#options.validationReplies : undefined },
    ];
  }
}

function lastStated<Name extends keyof Description>(
  descriptions: readonly Description[],
  name: Name,
): Description[Name] | undefined {
  return descriptions.findLast((description) => description[name] !== undefined)?.[name];
}

/** A REST resource lists its conditional headers, which are all optional and never validated. */
function validatesInput({ query, headers, cookies, body }: Description): boolean {
  const checksHeaders = headers && ('~standard' in headers || 'required' in headers);
  return Boolean(query || cookies || body || checksHeaders);
}

function isAuthorization({ name, in: place }: Parameter): boolean {
  return place === 'header' && name.toLowerCase() === 'authorization';
}

/** One list of routes may serve several hosts. */
function isSameRoute(a: DescribedRoute, b: DescribedRoute): boolean {
  const { length } = a.descriptions;
  return (
    a.path === b.path &&
    length === b.descriptions.length &&
    a.descriptions.every((item, index) => item === b.descriptions[index])
  );
}

/** `GET /notes/{id}` is `getNotesById`. */
function idFor(method: string, path: string): string {
  const words = path.replaceAll('{', 'by ').split(/[^a-z\d]+/i);
  return (
    method.toLowerCase() +
    words.map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join('')
  );
}
