import { unusedName } from './components.js';
import type { OpenApiDocument, Operation, Parameter } from './document-types.js';
import { mapValues } from './schema-tree.js';

const FLOW_TYPES: unknown[] = ['oauth2', 'openIdConnect'];

const PASTED_TOKEN = {
  type: 'http',
  scheme: 'bearer',
  description: 'Paste an access token that you already have, in place of signing in.',
};

/**
 * The document as the docs page reads it. For an OAuth scheme Swagger UI offers only the flows, so
 * each one gets a bearer scheme beside it, which gives a reader who has a token a place to paste it.
 */
export function pageDocument(document: OpenApiDocument): object {
  const schemes = new Map(Object.entries(document.components.securitySchemes));
  const pasted = new Map<string, string>();
  for (const [name, { type }] of [...schemes]) {
    if (!FLOW_TYPES.includes(type)) continue;
    const beside = unusedName(`${name}Token`, schemes);
    schemes.set(beside, PASTED_TOKEN);
    pasted.set(name, beside);
  }
  const forPage = (operation: Operation) => ({
    ...operation,
    security: withPasted(operation.security, pasted),
    parameters: operation.parameters?.map(withJsonEditor),
  });
  return {
    ...document,
    paths: mapValues(document.paths, (item) => mapValues(item, forPage)),
    components: { ...document.components, securitySchemes: Object.fromEntries(schemes) },
  };
}

function withPasted(
  security: Operation['security'],
  pasted: ReadonlyMap<string, string>,
): Operation['security'] {
  const added = security
    .map((requirement) => Object.entries(requirement))
    .filter((entries) => entries.some(([name]) => pasted.has(name)))
    .map((entries) => entries.map(([name, scopes]) => [pasted.get(name) ?? name, scopes]));
  return [...security, ...added.map((entries) => Object.fromEntries(entries))];
}

/** For a string that holds JSON, Swagger UI would ask for a file. */
function withJsonEditor(parameter: Parameter): object {
  const { schema, ...rest } = parameter;
  if (schema.contentMediaType !== 'application/json' || !schema.contentSchema) return parameter;
  return { ...rest, content: { 'application/json': { schema: schema.contentSchema } } };
}
