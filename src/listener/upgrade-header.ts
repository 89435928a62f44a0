const WEBSOCKET = /(?:^|,)[ \t]*websocket[ \t]*(?:$|,)/i;

/** Whether an `upgrade` header offers WebSocket, perhaps among other protocols. */
export function namesWebSocket(upgrade = ''): boolean {
  return WEBSOCKET.test(upgrade);
}
