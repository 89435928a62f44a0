import { is } from '../../../options.js';
import { DEVICE_GRANT } from '../../accounts/directory.js';
import { isSeconds } from '../../core/option-rules.js';
import { forAnyOrigin } from '../../http/any-origin.js';
import type { AnyRoute } from '../../http/http-feature.js';
import type { FeatureEntry } from '../feature.js';
import type { ClientDocumentOptions } from './client-documents.js';
import { documentClients } from './client-documents.js';
import { registerHandler } from './register.js';
import type { RegistrationOptions } from './registered-clients.js';
import { RegisteredClients } from './registered-clients.js';

export interface SelfRegistrationOptions {
  /** Lets clients register themselves. */
  registration?: RegistrationOptions;
  /** Admits clients whose id is the URL of their metadata. */
  clientDocuments?: ClientDocumentOptions;
}

/** Clients that nobody has added: through RFC 7591, or by a metadata document. */
export const registration: FeatureEntry<SelfRegistrationOptions> = {
  rules: (scope) => ({
    registration: is.shape({
      scope,
      maxClients: is.integer(1),
      perSource: is.integer(1),
      unusedLifetime: isSeconds,
    }),
    clientDocuments: is.shape({ allow: is.required(is.function), scope }),
  }),

  create({ registration: options, clientDocuments }, parts) {
    const { issuer, hasDirectory, features } = parts;
    const hasDeviceGrant = () => features.some(({ grants }) => grants?.[DEVICE_GRANT]);
    const registered = new RegisteredClients({ ...parts, hasDeviceGrant }, options ?? {});
    return {
      clientSources: [
        // Without a directory, they are among the clients that are looked up first.
        ...(options && hasDirectory ? [registered] : []),
        ...(clientDocuments ? [documentClients(clientDocuments, { issuer, hasDeviceGrant })] : []),
      ],
      // A client that registered while the option was set goes on working without it.
      onLoginTokens: (client, seconds) => registered.keep(client, seconds),
      onClientRemoved: (id) => options && registered.forget(id),
      routes: (): Record<string, AnyRoute> =>
        options ? { '/register': forAnyOrigin('POST', registerHandler(issuer, registered)) } : {},
      metadata: (baseUrl) => ({
        registration_endpoint: options && `${baseUrl}/register`,
        client_id_metadata_document_supported: clientDocuments && true,
        ...(parts.identity() && { scopes_supported: options?.scope ?? [] }),
      }),
    };
  },
};
