import { is } from '../../../options.js';
import { DEVICE_GRANT } from '../../accounts/directory.js';
import { forAnyOrigin } from '../../http/any-origin.js';
import type { FeatureEntry } from '../feature.js';
import { DeviceCodes } from './device-code.js';
import { authorizationHandler, deviceCodeGrant } from './device-grant.js';
import { DEVICE_MESSAGES } from './device-messages.js';
import { deviceDoor } from './device-page.js';
import type { DeviceView } from './device-view.js';

export interface DeviceOptions {
  /** The grant for devices without a browser (RFC 8628). */
  device?: boolean;
}

export interface DeviceViews {
  device: DeviceView;
}

/** RFC 8628: a device shows a short code, its user approves that in a browser, and the device polls. */
export const device: FeatureEntry<DeviceOptions> = {
  rules: () => ({ device: is.boolean }),
  messages: DEVICE_MESSAGES,
  views: ['device'],
  create(options, parts) {
    if (!options.device) return undefined;
    const codes = new DeviceCodes(parts);
    const door = deviceDoor(codes, parts);
    return {
      grants: { [DEVICE_GRANT]: deviceCodeGrant(codes, parts) },
      doors: [door],
      pages: () => ({
        '/device': { fields: [], signsIn: true, answer: (page) => parts.flows.serve(page, door) },
      }),
      routes: (baseUrl) => ({
        '/device/code': forAnyOrigin(
          'POST',
          authorizationHandler(codes, parts, `${baseUrl}/device`),
        ),
      }),
      metadata: (baseUrl) => ({ device_authorization_endpoint: `${baseUrl}/device/code` }),
    };
  },
};
