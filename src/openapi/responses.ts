import { STATUS_CODES } from 'node:http';
import type {
  Content,
  Description,
  HeaderDescription,
  ReplyDescription,
  Schema,
} from '../index.js';
import { type Direction, isSchema } from '../schemas/standard-schema.js';
import type { Components } from './components.js';
import type { MediaTypes, Reply } from './document-types.js';
import { formContent, hasFileField } from './forms.js';
import { eitherOf, mapValues } from './schema-tree.js';

const JSON_TYPE = 'application/json';
const MULTIPART = 'multipart/form-data';
const URLENCODED = 'application/x-www-form-urlencoded';

function isAny(schema: Schema | undefined): boolean {
  return schema !== undefined && !isSchema(schema) && Object.keys(schema).length === 0;
}

/** Content that allows any body of any type says only that its author did not know. */
function isPlaceholder(content: Content): boolean {
  return isAny(content['*/*']);
}

/** Adds up contents. Schemas for one type are alternatives, and what is known replaces "any". */
export function mediaTypesOf(
  contents: readonly Content[],
  components: Components,
  direction: Direction,
): MediaTypes {
  const byType = new Map<string, Set<Schema>>();
  for (const [index, content] of contents.entries()) {
    const isReplaced = contents.slice(index + 1).some((later) => Object.keys(later).length > 0);
    if (isPlaceholder(content) && isReplaced) continue;
    for (const [type, schema] of Object.entries(content)) {
      const schemas = byType.get(type) ?? new Set();
      byType.set(type, isAny(schema) ? schemas : schemas.add(schema));
    }
  }
  const forms = [...(byType.get(MULTIPART) ?? [])];
  if (forms.some((form) => hasFileField(form, components))) byType.delete(URLENCODED);

  const entries = [...byType].map(([type, schemas]) => {
    const isForm = direction === 'input' && (type === MULTIPART || type === URLENCODED);
    if (isForm) return [type, formContent([...schemas], components)];
    const converted = [...schemas].map((schema) => components.convert(schema, direction));
    const schema = eitherOf(converted);
    // A reply of bytes is not sent as JSON, and only its handler knows its type.
    const isBytes = direction === 'output' && type === JSON_TYPE && schema.format === 'binary';
    return [isBytes ? '*/*' : type, { schema }];
  });
  return Object.fromEntries(entries);
}

/** The replies of an operation, by status. */
export function responsesOf(
  descriptions: readonly Description[],
  components: Components,
  errorContent: Content,
): Record<string, Reply> {
  const byStatus = new Map<string, ReplyDescription[]>();
  for (const [status, reply] of descriptions.flatMap(({ replies = {} }) =>
    Object.entries(replies),
  )) {
    byStatus.set(status, [...(byStatus.get(status) ?? []), reply]);
  }
  const common = descriptions.map(({ replyHeaders }) => replyHeaders);

  const responses = mapValues(Object.fromEntries(byStatus), (replies, status): Reply => {
    const usual = Number(status) >= 400 ? errorContent : {};
    const content = mediaTypesOf(
      replies.map(({ content = usual }) => content),
      components,
      'output',
    );
    const headers: Record<string, HeaderDescription> = Object.assign(
      {},
      ...common,
      ...replies.map(({ headers }) => headers),
    );
    const texts = new Set(replies.flatMap(({ description }) => description ?? []));
    return {
      description: [...texts].join('\n\n') || (STATUS_CODES[status] ?? `Status ${status}`),
      headers: unlessEmpty(
        mapValues(headers, ({ description, schema = { type: 'string' } }) => ({
          description,
          schema: components.convert(schema, 'output'),
        })),
      ),
      content: unlessEmpty(content),
    };
  });
  if (![...byStatus.keys()].some((status) => Number(status) < 400)) {
    responses.default = {
      description: 'The handler does not describe its replies',
      content: { '*/*': {} },
    };
  }
  return responses;
}

export function unlessEmpty<T extends object>(value: T): T | undefined {
  return Object.keys(value).length > 0 ? value : undefined;
}
