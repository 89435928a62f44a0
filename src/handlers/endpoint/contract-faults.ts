// A contract that compiles may still ask for what no client can send, or promise what no reply can
// hold. These functions find such fields at start-up, and return a sentence for each.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { InputSpec } from '../../constraints/check.js';
import type { TypeName } from '../../schemas/outline.js';
import { has, type Shape, shapeOf } from '../../schemas/shape.js';
import { layoutOf, memberOf, walk } from '../../schemas/shape-parts.js';
import { type Form, schemaOf } from './body-spec.js';
import { TypedReply } from './content.js';
import type { Replies } from './replies.js';

const NAMES: Partial<Record<TypeName, string>> = {
  file: 'a file',
  bytes: 'a Buffer or other bytes',
  set: 'a Set',
  map: 'a Map',
  instance: 'an instance of a class',
  opaque: 'a value that JSON lacks',
};

/** For the fields of a query, a form, headers or cookies. */
export function faultsOfFields(
  place: 'query' | 'headers' | 'cookies' | 'form',
  spec: InputSpec | Form,
): string[] {
  const shape = shapeOf(schemaOf(spec));
  if (!has(shape, 'object', 'any') && !isPreprocessed(shape)) {
    return [`the schema of the ${place} takes no object, so no request can fit it`];
  }
  const isUpload = ([name = '', ...keys]: string[]) =>
    place === 'form' &&
    (keys.length === 0 || (keys.length === 1 && layoutOf(memberOf(shape, name) ?? []) === 'items'));
  const ambiguous = shape
    .flatMap(({ members }) => [...members])
    .filter(([, field]) => hidesJson(field, place === 'query'))
    .map(
      ([name]) =>
        `${nameOf([name], `the ${place}`)} takes any text, so JSON that is sent for it stays text`,
    );
  return [...unsendable(shape, `the ${place}`, isUpload), ...ambiguous];
}

/** For a body of JSON, or of one text. */
export function faultsOfBody(schema: StandardSchemaV1, type: string): string[] {
  return unsendable(shapeOf(schema), `the ${type} body`, () => false);
}

export function faultsOfReplies(replies: Replies = {}): string[] {
  return Object.entries(replies).flatMap(([status, schema]) =>
    schema ? faultsOfReply(schema, `the ${status} reply`) : [],
  );
}

function faultsOfTyped({ type, schema, isJson }: TypedReply, whole: string): string[] {
  if (!schema) return [];
  if (isJson) return faultsOfReply(schema, whole);
  if (!has(shapeOf(schema, 'output'), 'object', 'array')) return [];
  return [`${whole} is an object or a list, which cannot be sent as ${type}`];
}

/** For a reply of JSON, or of the type that `content` names. A whole reply may be a file or bytes too. */
export function faultsOfReply(schema: StandardSchemaV1, whole: string): string[] {
  if (schema instanceof TypedReply) return faultsOfTyped(schema, whole);
  return [...walk(shapeOf(schema, 'output'))].flatMap(([path, part]) => {
    const unwritable = part.find(
      ({ type, keys }) =>
        type === 'opaque' ||
        (type === 'map' && has(keys, 'object', 'array', 'date', 'instance')) ||
        (path.length > 0 && (type === 'file' || type === 'bytes')),
    );
    if (!unwritable) return [];
    const what =
      unwritable.type === 'map' ? 'a Map whose keys are objects' : NAMES[unwritable.type];
    return `${nameOf(path, whole)} may be ${what}, which cannot be sent as JSON`;
  });
}

function unsendable(shape: Shape, whole: string, isUpload: (path: string[]) => boolean): string[] {
  return [...walk(shape)].flatMap(([path, part]) => {
    const types = part
      .map(({ type }) => type)
      .filter((type) => type !== 'undefined' && type !== 'null');
    const canBeSent = (type: TypeName) => (type === 'file' ? isUpload(path) : !(type in NAMES));
    const [first] = types;
    if (first === undefined || types.some(canBeSent) || isPreprocessed(part)) return [];
    return `${nameOf(path, whole)} must be ${NAMES[first]}, which no client can send there`;
  });
}

/** Whether a field takes both any text and an object that can only be sent as JSON text. */
function hidesJson(field: Shape, hasBrackets: boolean): boolean {
  const layout = layoutOf(field);
  if (layout !== 'json' && (layout !== 'members' || hasBrackets)) return false;
  const texts = field.flatMap((variant) => (variant.type === 'array' ? variant.items : variant));
  return !isPreprocessed(field) && texts.some(({ type, values }) => type === 'string' && !values);
}

function isPreprocessed(shape: Shape): boolean {
  return shape.some((variant) => variant.isPreprocessed);
}

function nameOf(path: string[], whole: string): string {
  return path.length > 0 ? `the field ${JSON.stringify(path.join('.'))} of ${whole}` : whole;
}
