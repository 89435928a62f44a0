import { splitScopes } from '../../core/scope-set.js';
import { wireScope } from '../../tokens/grant-view.js';
import type { Access } from '../../tokens/record-shapes.js';
import { MESSAGES } from './messages.js';
import type { PageRequest } from './page.js';
import type { ScopeInWords } from './views.js';

const DESCRIBED = [
  'openid',
  'profile',
  'email',
  'address',
  'phone',
  'offline_access',
  'groups',
] as const;

export function inWords({ settings, text }: PageRequest, access: Access): ScopeInWords[] {
  const t = text.from(MESSAGES);
  const protocol = [...(access.protocolScope ?? []), ...(access.claimScope ?? [])];
  return splitScopes(wireScope(access)).map((scope) => {
    const own = settings.scopeDescriptions.get(scope);
    if (own !== undefined) return { scope, description: own };
    const standard = DESCRIBED.find((name) => name === scope && protocol.includes(name));
    if (!standard && scope !== '*') return { scope, description: scope };
    const { text, code } = t(standard ? `scope.${standard}` : 'scope.everything');
    return { scope, description: text, descriptionCode: code };
  });
}
