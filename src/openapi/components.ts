import type { Schema } from '../index.js';
import { isRecord } from '../options.js';
import { follow, pointerKeys } from '../schemas/pointer.js';
import { type Direction, isSchema } from '../schemas/standard-schema.js';
import type { JsonSchema } from './document-types.js';
import { withOpenSides } from './intersections.js';
import { eitherOf, fingerprint, mapSubschemas } from './schema-tree.js';
import { toJsonSchema } from './standard-json-schema.js';
import { asTextField } from './text-fields.js';

/** A named or recursive schema, which the document holds once. */
interface Component {
  readonly wantedName: string;
  schema: JsonSchema;
  isOutput: boolean;
  /** The objects whose `$ref` is filled in when the name is settled. */
  readonly referrers: JsonSchema[];
}

/** One property of an object schema. */
export interface Property {
  readonly name: string;
  readonly schema: JsonSchema;
  readonly isRequired: boolean;
}

/** The names that zod and valibot make up for a recursive schema. */
const MADE_UP_NAME = /^(?:__schema)?\d+$/;

/**
 * Converts the schemas of one document. A library refers to named and recursive schemas within its
 * own output, as `#/$defs/Note` or `#`. OpenAPI tools need them under `components`.
 */
export class Components {
  readonly #names: ReadonlyMap<Schema, string>;
  readonly #components = new Map<string, Component>();
  readonly #converted = {
    input: new Map<Schema, JsonSchema | undefined>(),
    output: new Map<Schema, JsonSchema | undefined>(),
  };
  /** The libraries of the schemas that could not be converted. The caller clears it. */
  readonly unconverted = new Set<string>();

  constructor(names: Readonly<Record<string, Schema>>) {
    this.#names = new Map(Object.entries(names).map(([name, schema]) => [schema, name]));
  }

  /** Returns the JSON Schema to write in the document. */
  convert(schema: Schema, direction: Direction): JsonSchema {
    const root = this.#rootOf(schema, direction);
    if (!root) return {};
    const name = this.#names.get(schema);
    if (name !== undefined) return this.#refer({}, root, dereference(root, root), name, direction);
    if (!isSelfReferring(root)) return this.#embed(root, root, direction);
    return this.#refer({}, root, root, nameOf(root), direction);
  }

  /**
   * Returns the fields of a query, headers or cookies, or undefined if the schema does not list them.
   * `isSpread` says whether each item or member of a field is sent by itself.
   */
  fieldsOf(schema: Schema, isSpread: (name: string) => boolean): Property[] | undefined {
    const root = this.#rootOf(schema, 'input');
    return (
      root &&
      listProperties(root, root)?.map((property) => ({
        ...property,
        schema: this.#embed(root, textFieldOf(root, property, isSpread), 'input'),
      }))
    );
  }

  /** Like `convert`, for the schema of a form. */
  convertForm(schema: Schema, isSpread: (name: string) => boolean): JsonSchema {
    const root = this.#rootOf(schema, 'input') ?? {};
    const form = dereference(root, root);
    const listed = isRecord(form.properties) ? (listProperties(root, form) ?? []) : [];
    const fields = listed.map((property) => textFieldOf(root, property, isSpread));
    // A named schema keeps its name unless it has changed.
    if (fields.every((field, index) => field === listed[index]?.schema))
      return this.convert(schema, 'input');
    const properties = Object.fromEntries(listed.map(({ name }, index) => [name, fields[index]]));
    return this.#embed(root, { ...form, properties }, 'input');
  }

  /** Settles the names and returns the components. If input and output differ, the output keeps the name. */
  finish(): Record<string, JsonSchema> {
    const all = [...this.#components.values()];
    const ordered = [
      ...all.filter(({ isOutput }) => isOutput),
      ...all.filter(({ isOutput }) => !isOutput),
    ];
    const outputNames = new Set(
      all.filter(({ isOutput }) => isOutput).map(({ wantedName }) => wantedName),
    );
    const schemas = new Map<string, JsonSchema>();
    for (const { wantedName, schema, isOutput, referrers } of ordered) {
      const stem = !isOutput && outputNames.has(wantedName) ? `${wantedName}Input` : wantedName;
      const name = unusedName(stem, schemas);
      schemas.set(name, schema);
      for (const referrer of referrers) referrer.$ref = `#/components/schemas/${name}`;
    }
    return Object.fromEntries(schemas);
  }

  #rootOf(schema: Schema, direction: Direction): JsonSchema | undefined {
    if (!isSchema(schema)) return schema;
    const converted = this.#converted[direction];
    if (!converted.has(schema)) converted.set(schema, toJsonSchema(schema, direction));
    const root = converted.get(schema);
    if (!root) this.unconverted.add(schema['~standard'].vendor);
    return root;
  }

  /** Copies a part of `root`, with its references leading to components. */
  #embed(root: JsonSchema, schema: JsonSchema, direction: Direction): JsonSchema {
    if (isSchema(schema) || (schema !== root && this.#names.has(schema))) {
      return this.convert(schema, direction);
    }
    const copy = mapSubschemas(withOpenSides(root, schema), (inner) =>
      this.#embed(root, inner, direction),
    );
    const target = follow(root, schema.$ref);
    if (!target) return copy;
    return this.#refer(copy, root, target, nameOf(target, pointerKeys(schema.$ref)), direction);
  }

  #refer(
    referrer: JsonSchema,
    root: JsonSchema,
    target: JsonSchema,
    name: string,
    direction: Direction,
  ): JsonSchema {
    const wantedName = name.replace(/[^\w.-]/g, '_');
    const key = `${wantedName} ${fingerprint(root, target)}`;
    const known = this.#components.get(key);
    const component = known ?? { wantedName, schema: {}, isOutput: false, referrers: [] };
    component.isOutput ||= direction === 'output';
    component.referrers.push(referrer);
    // A key of its own keeps referrers to different components from looking equal.
    referrer.$ref = key;
    if (!known) {
      // Registered first, since the schema may refer to itself.
      this.#components.set(key, component);
      component.schema = this.#embed(root, target, direction);
    }
    return referrer;
  }
}

export function unusedName(stem: string, taken: { has(name: string): boolean }): string {
  let name = stem;
  for (let count = 2; taken.has(name); count++) name = `${stem}${count}`;
  return name;
}

function textFieldOf(
  root: JsonSchema,
  property: Property,
  isSpread: (name: string) => boolean,
): JsonSchema {
  return asTextField(root, property.schema, property.isRequired, isSpread(property.name));
}

function nameOf({ title }: JsonSchema, keys: readonly string[] = []): string {
  const key = keys.at(-1);
  if (key !== undefined && !MADE_UP_NAME.test(key)) return key;
  return typeof title === 'string' ? title : 'Schema';
}

function isSelfReferring(root: JsonSchema): boolean {
  let found = false;
  function visit(schema: JsonSchema): void {
    if (isSchema(schema)) return;
    found ||= schema.$ref === '#';
    mapSubschemas(schema, visit);
  }
  for (const schema of [root, ...Object.values(root.$defs ?? {})]) visit(schema);
  return found;
}

function dereference(root: JsonSchema, schema: JsonSchema): JsonSchema {
  return follow(root, schema.$ref) ?? schema;
}

function listProperties(root: JsonSchema, schema: JsonSchema): Property[] | undefined {
  const { properties, required, allOf, anyOf, oneOf } = dereference(root, schema);
  if (isRecord(properties)) {
    return Object.entries(properties).map(([name, inner]) => ({
      name,
      schema: typeof inner === 'boolean' ? {} : (inner as JsonSchema),
      isRequired: Array.isArray(required) && required.includes(name),
    }));
  }
  const parts = allOf ?? anyOf ?? oneOf;
  if (!Array.isArray(parts)) return undefined;
  const listed = parts.flatMap((part) => listProperties(root, part) ?? []);
  return allOf ? listed : mergeAlternatives(listed, parts.length);
}

/** A property of a union is required only if every alternative requires it. */
function mergeAlternatives(properties: Property[], alternatives: number): Property[] {
  return [...new Set(properties.map(({ name }) => name))].map((name) => {
    const uses = properties.filter((property) => property.name === name);
    const schemas = uses.map(({ schema }) => schema);
    return {
      name,
      schema: eitherOf(schemas),
      isRequired: uses.filter(({ isRequired }) => isRequired).length === alternatives,
    };
  });
}
