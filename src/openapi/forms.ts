import type { Schema } from '../index.js';
import { has, type Shape, shapeOf } from '../schemas/shape.js';
import { itemOf, layoutOf } from '../schemas/shape-parts.js';
import type { Components } from './components.js';
import type { MediaTypes, Style } from './document-types.js';
import { eitherOf, holdsBinary } from './schema-tree.js';

/** It is OpenAPI's default too, but unless it is stated Swagger UI joins the items with commas. */
const ITEM_BY_ITEM: Style = { style: 'form', explode: true };

/** Describes a form that fits one of the schemas. By default, OpenAPI sends an object in it as JSON. */
export function formContent(
  schemas: readonly Schema[],
  components: Components,
): MediaTypes[string] {
  const fields = schemas.flatMap((schema) =>
    shapeOf(schema).flatMap(({ members }) => [...members]),
  );
  const lists = fields.filter(([, shape]) => has(shape, 'array'));
  const isSpread = (name: string) => lists.some(([listed]) => listed === name);
  const encodings = lists
    .filter(([, shape]) => isListOfTexts(shape))
    .map(([name]) => [name, ITEM_BY_ITEM]);
  return {
    schema: eitherOf(schemas.map((schema) => components.convertForm(schema, isSpread))),
    encoding: encodings.length > 0 ? Object.fromEntries(encodings) : undefined,
  };
}

function isListOfTexts(shape: Shape): boolean {
  return layoutOf(shape) === 'items' && !has(itemOf(shape), 'file', 'bytes');
}

/** Only multipart can carry a file, and a client that is offered both kinds of form takes the first. */
export function hasFileField(form: Schema, components: Components): boolean {
  return components.fieldsOf(form, () => false)?.some(({ schema }) => holdsBinary(schema)) ?? false;
}
