import { DroverError } from '../../errors.js';
import { checkOptions, is } from '../../options.js';
import { isName } from '../core/names.js';
import { OAuthError } from '../core/oauth-error.js';
import { isScopeList } from '../core/option-rules.js';
import type { ScopeSet, Separator } from '../core/scope-set.js';
import type { Scopes } from '../core/scopes.js';
import { scopeSetOf } from '../core/scopes.js';

/** An API that tokens can be bound to (RFC 8707). */
export interface ResourceOptions {
  /** The most that a token for this resource can carry. */
  scope: readonly string[];
  /** Shown on the consent page and in the resource's metadata. Default: its URL. */
  name?: string;
}

/** What a request asks for. */
export interface Asked {
  /** Default: all that the accounts share. */
  scope?: Scopes;
  /** Binds the token to one or more of the `resources`. */
  resource?: string | readonly string[];
}

export interface Resource extends ResourceOptions {
  /** The URL as the options spell it, which is what tokens carry. */
  readonly id: string;
}

/** `HTTPS://api.example:443` and `https://api.example/` are one resource. */
export function normalUrl(url: string): string {
  return URL.canParse(url) ? new URL(url).href : url;
}

export function invalidTarget(description: string): OAuthError {
  return new OAuthError('invalid_target', description);
}

export class Resources {
  readonly all: readonly Resource[];
  readonly #byUrl: Map<string, Resource>;
  readonly #separator: Separator;

  constructor(options: Readonly<Record<string, ResourceOptions>>, separator: Separator) {
    const rules = { scope: is.required(isScopeList(separator)), name: isName };
    for (const [url, resource] of Object.entries(options)) {
      checkOptions('createOAuth', resource, rules, `resources[${url}].`);
    }
    this.all = Object.entries(options).map(([id, { scope, name }]) => ({
      id,
      scope: [...scope],
      name,
    }));
    this.#byUrl = new Map(this.all.map((resource) => [normalUrl(resource.id), resource]));
    this.#separator = separator;
  }

  find(url: string): Resource | undefined {
    return this.#byUrl.get(normalUrl(url));
  }

  /** For a URL that the program itself names. */
  require(owner: string, url: string): Resource {
    const resource = this.find(url);
    if (resource) return resource;
    const message = `${owner}: ${JSON.stringify(url)} is not one of the "resources" of createOAuth`;
    throw new DroverError('DROVER_INVALID_ARGUMENT', message);
  }

  /** The ids of the resources that a client asks for, or undefined if it asks for none. */
  select(asked: string | readonly string[] | undefined): string[] | undefined {
    if (asked === undefined || asked.length === 0) return undefined;
    return [...new Set([asked].flat().map((url) => this.#known(url).id))].sort();
  }

  /** The part of `limit` that has a meaning at these resources. */
  confine(limit: ScopeSet, ids: readonly string[] | undefined): ScopeSet {
    if (ids === undefined) return limit;
    const scopes = ids.flatMap((id) => this.#known(id).scope);
    return limit.intersection(scopeSetOf(scopes, this.#separator));
  }

  #known(url: string): Resource {
    const resource = this.find(url);
    if (resource) return resource;
    throw invalidTarget('The resource is not one that this server issues tokens for');
  }
}
