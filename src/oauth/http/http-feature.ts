import type { Handler } from '../../index.js';
import type { FlowFeature } from './flow/flow-step.js';
import type { AccountSection } from './pages/account-section.js';
import type { PageSpec } from './pages/page.js';

export type AnyRoute = Handler<undefined, unknown>;

/** What a feature can add to the server's HTTP side. Paths are under the prefix of `oauth.routes`. */
export interface HttpFeature extends FlowFeature {
  /** The endpoints that a browser opens. */
  pages?(): Readonly<Record<string, PageSpec>>;
  /** The endpoints that clients call. `baseUrl` is the public URL of the prefix. */
  routes?(baseUrl: string): Readonly<Record<string, AnyRoute>>;
  /** More members for the server's metadata. Lists of one name are joined. */
  metadata?(baseUrl: string): Readonly<Record<string, unknown>>;
  /** More places at which the metadata is served. */
  readonly metadataUrls?: readonly URL[];
  readonly accountSections?: readonly AccountSection[];
}

/** Joins the lists of one name. Of any other member, the last counts. */
export function mergeMembers(parts: readonly object[]): Record<string, unknown> {
  const merged: Record<string, unknown> = {};
  for (const [name, value] of parts.flatMap((part) => Object.entries(part))) {
    const earlier = merged[name];
    const areLists = Array.isArray(earlier) && Array.isArray(value);
    merged[name] = areLists ? [...new Set([...earlier, ...value])] : value;
  }
  return merged;
}
