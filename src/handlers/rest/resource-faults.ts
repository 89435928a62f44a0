import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isRecord } from '../../options.js';
import { has, shapeOf } from '../../schemas/shape.js';
import { type BodySpec, FORM_TYPES, Form } from '../endpoint/body-spec.js';
import {
  faultsOfBody,
  faultsOfFields,
  faultsOfReplies,
  faultsOfReply,
} from '../endpoint/contract-faults.js';
import { isJsonType } from '../endpoint/replies.js';
import { acceptedSchemas, acceptorReplies, providedSchemas } from './contracts.js';
import { parseKey } from './offer.js';
import type { Decisions } from './resource.js';

/** What cannot work in the `provides` and `accepts` of a resource, under the types that list them. */
export function faultsOfResource({
  contentTypesProvided,
  contentTypesAccepted,
}: Decisions): string[] {
  const provided = entriesOf(contentTypesProvided).flatMap(([type, provider]) => {
    const schema = providedSchemas.get(provider);
    return schema ? faultsOfProvided(schema, type) : [];
  });
  const accepted = entriesOf(contentTypesAccepted).flatMap(([type, acceptor]) => {
    const spec = acceptedSchemas.get(acceptor);
    return spec
      ? [...faultsOfAccepted(spec, type), ...faultsOfReplies(acceptorReplies.get(acceptor))]
      : [];
  });
  return [...new Set([...provided, ...accepted])];
}

/** The entries of a table, by type without parameters. A callback's table is not known yet. */
function entriesOf(table: unknown): [type: string, callback: object][] {
  return Object.entries(isRecord(table) ? table : {}).map(([key, callback]) => {
    const { type, subtype } = parseKey(key);
    return [`${type}/${subtype}`, Object(callback)];
  });
}

function faultsOfProvided(schema: StandardSchemaV1, type: string): string[] {
  if (isJsonType(type)) return faultsOfReply(schema, `the ${type} reply`);
  const isBody = has(shapeOf(schema, 'output'), 'string', 'bytes', 'file', 'instance', 'any');
  return isBody
    ? []
    : [
        `the schema of the ${type} reply gives neither text nor bytes, and only a JSON type can send other values`,
      ];
}

function faultsOfAccepted(spec: BodySpec, type: string): string[] {
  if (FORM_TYPES.includes(type)) return faultsOfFields('form', spec);
  // Under a wildcard, each request says how its body is to be read.
  if (type.endsWith('/*')) return [];
  if (!(spec instanceof Form)) return faultsOfBody(spec, type);
  return [`the acceptor of ${type} takes form(…), so it refuses every body of that type`];
}
