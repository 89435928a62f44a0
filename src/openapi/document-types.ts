export type JsonSchema = Record<string, unknown>;

/** How a list or an object is written as text. */
export interface Style {
  style?: 'form' | 'deepObject';
  explode?: boolean;
}

export type MediaTypes = Record<string, { schema?: JsonSchema; encoding?: Record<string, Style> }>;

export interface Parameter extends Style {
  name: string;
  in: 'path' | 'query' | 'header' | 'cookie';
  description?: string;
  required?: boolean;
  schema: JsonSchema;
}

export interface Reply {
  description: string;
  headers?: Record<string, { description?: string; schema: JsonSchema }>;
  content?: MediaTypes;
}

export interface Server {
  url: string;
  description?: string;
  variables?: Record<string, { default: string; description?: string; enum?: string[] }>;
}

export interface Operation {
  operationId: string;
  summary: string;
  description?: string;
  tags?: string[];
  deprecated?: boolean;
  servers?: Server[];
  security: Record<string, string[]>[];
  parameters?: Parameter[];
  requestBody?: { required: boolean; content: MediaTypes };
  /** By status. */
  responses: Record<string, Reply>;
}

export interface Info {
  title: string;
  version: string;
  /** Such as `description`, `license` and `contact`. */
  [member: string]: unknown;
}

export interface Tag {
  name: string;
  description?: string;
}

/** An OpenAPI 3.1 document, as a plain object. */
export interface OpenApiDocument {
  openapi: '3.1.0';
  info: Info;
  servers: Server[];
  tags?: Tag[];
  /** By path, and then by method in lower case. */
  paths: Record<string, Record<string, Operation>>;
  components: {
    schemas: Record<string, JsonSchema>;
    securitySchemes: Record<string, Record<string, unknown>>;
  };
}
