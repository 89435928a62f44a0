import { createInbox } from 'drover';

/** An inbox that records what reaches it, then passes each message to `react`. */
export function collect(react = () => {}, limits = undefined) {
  const messages = [];
  const errors = [];
  const owner = {
    receive(message) {
      messages.push(message);
      return react(message);
    },
    fail: (error) => errors.push(error),
  };
  return { inbox: createInbox(owner, limits), messages, errors };
}

export const never = () => new Promise(() => {});
export const upTo = (length) => Array.from({ length }, (_, index) => index);
