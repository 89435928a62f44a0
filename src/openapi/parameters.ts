import { type DescribedRoute, type Description, jsonSchemaOf } from '../index.js';
import { ANY, type Shape, shapeOf } from '../schemas/shape.js';
import { layoutOf, memberOf } from '../schemas/shape-parts.js';
import type { Components } from './components.js';
import type { JsonSchema, Parameter } from './document-types.js';
import type { Variable } from './templates.js';

const PLACES = [
  ['query', 'query'],
  ['headers', 'header'],
  ['cookies', 'cookie'],
] as const;

const REST_OF_PATH = 'The rest of the path. It may hold slashes, which must not be escaped';

export function pathParameter(
  { name, binding }: Variable,
  { constraints }: DescribedRoute,
  components: Components,
): Parameter {
  const constraint =
    binding !== undefined && Object.hasOwn(constraints, binding) ? constraints[binding] : undefined;
  const schema = constraint ? jsonSchemaOf(constraint, (inner) => inner) : { type: 'string' };
  const shape = shapeOf(schema);
  const alone = { properties: { [name]: schema }, required: [name] };
  const [field] = components.fieldsOf(alone, () => isSpread(shape, 'path')) ?? [];
  return {
    name,
    in: 'path',
    required: true,
    description: binding === undefined ? REST_OF_PATH : undefined,
    ...written(field?.schema ?? {}, shape, 'path'),
  };
}

/** The query fields, headers and cookies. Of two with one name, the later one counts. */
export function inputParameters(
  descriptions: readonly Description[],
  components: Components,
): Parameter[] {
  const parameters = new Map<string, Parameter>();
  for (const [member, place] of PLACES) {
    for (const { [member]: schema } of descriptions) {
      if (schema === undefined) continue;
      const shapeOfField = (name: string) => memberOf(shapeOf(schema), name) ?? ANY;
      const fields = components.fieldsOf(schema, (name) => isSpread(shapeOfField(name), place));
      if (!fields && place === 'query') {
        // By default OpenAPI sends each member of an object as a field of its own.
        const whole = components.convert(schema, 'input');
        const any = { type: 'object', additionalProperties: true };
        parameters.set('query', {
          name: 'query',
          in: place,
          schema: whole.type === 'object' ? whole : any,
        });
      }
      for (const { name, schema, isRequired } of fields ?? []) {
        const key = `${place} ${place === 'header' ? name.toLowerCase() : name}`;
        const description = typeof schema.description === 'string' ? schema.description : undefined;
        const required = isRequired || parameters.get(key)?.required;
        const format = written(schema, shapeOfField(name), place);
        parameters.set(key, { name, in: place, description, required, ...format });
      }
    }
  }
  return [...parameters.values()];
}

/** Whether each item or member of a field is sent by itself. Only a query has `name[key]`. */
function isSpread(shape: Shape, place: Parameter['in']): boolean {
  const layout = layoutOf(shape);
  return layout === 'items' || (layout === 'members' && place === 'query');
}

function written(
  schema: JsonSchema,
  shape: Shape,
  place: Parameter['in'],
): Pick<Parameter, 'schema' | 'style' | 'explode'> {
  const layout = layoutOf(shape);
  if (layout === 'single' || layout === 'items') return { schema };
  if (isSpread(shape, place)) return { style: 'deepObject', explode: true, schema };
  // A parameter's `content` says the same, but generated clients ignore it and fail on the object.
  return {
    schema: { type: 'string', contentMediaType: 'application/json', contentSchema: schema },
  };
}
