import type { PageSpec } from '../../http/pages/page.js';
import type { FeatureEntry } from '../feature.js';
import { browsersSection, consentsSection } from './access-sections.js';
import { accountEndpoint } from './account-endpoint.js';
import { ACCOUNT_MESSAGES } from './account-messages.js';
import { deleteSection } from './delete-section.js';
import { factorsSection, recoverySection } from './factor-sections.js';

/** The page on which users look after their own account. Other features add their sections to it. */
export const accountPage: FeatureEntry<unknown> = {
  messages: ACCOUNT_MESSAGES,
  views: ['account'],
  create: (_options, parts) => ({
    accountSections: [
      factorsSection(parts),
      recoverySection(parts),
      browsersSection(parts),
      consentsSection(parts),
      ...(parts.signUps.isOpen ? [deleteSection(parts)] : []),
    ],
    pages: (): Record<string, PageSpec> =>
      parts.hasSessions() ? { '/account': accountEndpoint(parts) } : {},
  }),
};
