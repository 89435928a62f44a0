import type { FormView } from '../../http/pages/views.js';

/** The page on which a user types a device's code. The form sends `user_code`. */
export interface DeviceView extends FormView {
  /** As typed in the last try. */
  readonly userCode: string | undefined;
  readonly cancelUrl: string;
}
